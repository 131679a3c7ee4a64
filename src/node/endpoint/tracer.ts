import { debuglog } from 'node:util'
import type { Call, Party } from '../../shared/calls/call.js'
import { Kind } from '../../shared/calls/message.js'
import type { IpcError } from '../../shared/errors.js'
import { Listeners, requireFunction, type Unsubscribe } from '../../shared/listeners.js'
import type { Codec } from '../../shared/values/codec.js'
import { byteLength, type Payload } from '../../shared/values/payload.js'

export interface TraceRecord {
  readonly kind: 'call' | 'stream' | 'send' | 'broadcast' | 'event' | 'item'
  readonly channel: string
  /** Who sent it. */
  readonly from: 'page' | 'main' | 'helper'
  /** The document at one end, if any. Each page that loads gets a new number. */
  readonly document: number | undefined
  readonly peer: number | undefined
  /** Its promise ID on hop 1, between the document and main. */
  readonly documentPromiseId: number | undefined
  /** Its promise ID on hop 2, between main and the peer. */
  readonly peerPromiseId: number | undefined
  readonly bytes: number
  readonly resultBytes: number | undefined
  /** When main got it, as `Date.now()` gives it. */
  readonly time: number
  /** From then until it settled. */
  readonly durationMs: number
  /** `'ok'`, or the error's code. */
  readonly outcome: string
  /** These two only with `{ payloads: true }`. */
  readonly payload?: unknown
  readonly result?: unknown
}

type Sender = TraceRecord['from']
type Contents = () => Pick<TraceRecord, 'payload' | 'result'>

const KINDS = new Map<Kind, TraceRecord['kind']>([
  [Kind.call, 'call'],
  [Kind.stream, 'stream'],
  [Kind.send, 'send'],
  [Kind.broadcast, 'broadcast'],
])

/** One record for each message. Callers ask `isOn` first, so that it costs nothing while unused. */
export class Tracer {
  readonly #listeners: Listeners<[TraceRecord, Contents]>
  #wantsPayloads = 0

  constructor(report: (thrown: unknown) => void) {
    this.#listeners = new Listeners(report)
    const debug = debuglog('native-ipc')
    if (debug.enabled) this.onTrace((record) => debug('%j', record))
  }

  get isOn(): boolean {
    return this.#listeners.size > 0
  }

  readonly onTrace = (listener: (record: TraceRecord) => unknown, options?: { payloads?: boolean }): Unsubscribe => {
    requireFunction(listener)
    let wants = options?.payloads ? 1 : 0
    this.#wantsPayloads += wants
    const remove = this.#listeners.add((record, contents) => listener(wants ? { ...record, ...contents() } : record))
    return () => {
      remove()
      this.#wantsPayloads -= wants
      wants = 0
    }
  }

  /** Records the call when it settles, and each item of a stream as it passes. */
  follow(call: Call, from: Sender, codec: Codec | undefined): void {
    const kind = KINDS.get(call.kind)
    if (!kind) return
    const input = this.#wantsPayloads > 0 ? call.payload : undefined
    const [time, started, bytes] = [Date.now(), performance.now(), byteLength(call.payload)]
    const finish = (outcome: string, result?: Payload): void => {
      const output = kind === 'call' ? result : undefined
      const sizes = { bytes, resultBytes: output === undefined ? undefined : byteLength(output) }
      const record = {
        kind,
        channel: call.channel,
        from,
        ...ends(call, from),
        ...sizes,
        time,
        durationMs: performance.now() - started,
        outcome,
      }
      this.#listeners.emit(record, () => ({ payload: peek(codec, input), result: peek(codec, output) }))
    }
    call.observe({
      item: (payload) => {
        const route = ends(call, from)
        const answerer =
          route.peer !== undefined && from !== 'helper'
            ? 'helper'
            : route.document !== undefined && from !== 'page'
              ? 'page'
              : 'main'
        this.#instant({ kind: 'item', channel: call.channel, from: answerer, ...route, outcome: 'ok' }, payload, codec)
      },
      settled: (error, result) => (error ? finish(error.code) : finish('ok', result)),
    })
  }

  /** A helper's event, once for each document that it goes to, or once if it goes to none. */
  event(
    channel: string,
    peer: number,
    document: number | undefined,
    payload: Payload,
    codec: Codec,
    error?: IpcError,
  ): void {
    const ids = { documentPromiseId: undefined, peerPromiseId: undefined }
    this.#instant(
      { kind: 'event', channel, from: 'helper', document, peer, ...ids, outcome: error?.code ?? 'ok' },
      payload,
      codec,
    )
  }

  #instant(
    part: Omit<TraceRecord, 'bytes' | 'resultBytes' | 'time' | 'durationMs'>,
    payload: Payload,
    codec: Codec | undefined,
  ): void {
    const record = { ...part, bytes: byteLength(payload), resultBytes: undefined, time: Date.now(), durationMs: 0 }
    this.#listeners.emit(record, () => ({ payload: peek(codec, payload) }))
  }
}

function ends(
  call: Call,
  from: Sender,
): Pick<TraceRecord, 'document' | 'peer' | 'documentPromiseId' | 'peerPromiseId'> {
  const calledDocument = (call.callee as Partial<Party> | undefined)?.document
  const calleeId = call.calleeId || undefined
  return {
    document: call.origin.document ?? calledDocument,
    peer: from === 'helper' ? call.origin.id : call.to || undefined,
    documentPromiseId: from === 'page' ? call.callerId : calledDocument === undefined ? undefined : calleeId,
    peerPromiseId: from === 'helper' ? call.callerId : calledDocument === undefined ? calleeId : undefined,
  }
}

function peek(codec: Codec | undefined, payload: Payload | undefined): unknown {
  try {
    return payload === undefined ? undefined : codec?.decode(payload)
  } catch {
    // Its receiver reports that. The trace shows it as it came.
    return payload
  }
}
