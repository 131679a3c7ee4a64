import { inChannel, IpcError } from '../errors.js'
import { STREAM_WINDOW } from '../limits.js'
import type { Codec } from '../values/codec.js'
import type { Payload } from '../values/payload.js'
import { clearDeadline, type Timed } from './deadlines.js'
import { DEFAULT_TIMEOUT, type Kind } from './message.js'

/** Takes a call's outcome: items, then exactly one `resolve` or `reject`. */
export interface Caller {
  /** Throws if the item cannot be taken. */
  item?(call: Call, payload: Payload, from: number, isRetained: boolean): void
  /** The start of a large result or item, which is still being read. It may never be finished. */
  arriving?(call: Call, payload: Payload, bytes: number): void
  missed?(call: Call, error: IpcError): void
  resolve(call: Call, payload: Payload): void
  reject(call: Call, error: IpcError): void
}

/** Holds a call for now: a peer that it was written to, a queue, or a running handler. */
export interface Callee {
  /** The call has settled. `abort` is set if it was the caller that gave up. */
  release(call: Call, abort: IpcError | undefined): void
  ack?(call: Call, count: number): void
  /** It keeps to no stream window, and takes each ack as a sign that the reader is still reading. */
  readonly ignoresWindow?: boolean
  /** Why the call has not been answered, for its timeout's message. */
  explain?(): string | undefined
}

/** Hears of a call's outcome after its caller has. */
export interface Observer {
  item?(payload: Payload): void
  settled(error: IpcError | undefined, result: Payload): void
}

/** Someone who makes calls and can be called back: a peer, a document or main. */
export interface Party {
  /** What handlers get as `from`. */
  readonly id: number
  readonly document?: number | undefined
  readonly unsentBytes?: number
  call(call: Call): void
}

/**
 * One call, passed by reference from whoever received it to whoever works on it. That is the whole relay: in main the
 * same object holds the document's promise ID and the helper's, and it settles once.
 */
export class Call implements Timed {
  readonly kind: Kind
  readonly origin: Party
  channel: string
  /** What the next hop knows the channel as. */
  name: string
  payload: Payload = ''
  to = 0
  from: number
  timeoutMs = DEFAULT_TIMEOUT
  caller: Caller
  callerId = 0
  callee: Callee | undefined = undefined
  calleeId = 0
  /** Set where the call is encoded, to decode its answers. */
  codec: Codec | undefined = undefined
  unackedItems = 0
  deadline = 0
  allowedMs = 0
  isSettled = false
  /** Hears of a failure. Unlike an observer, it costs a call nothing: one function serves them all. */
  onFailed: ((call: Call, error: IpcError) => void) | undefined = undefined
  #observers: Observer[] | undefined = undefined
  /** Items that the callee has had an ack for, and the caller has yet to give one. */
  #ackedAhead = 0

  constructor(kind: Kind, channel: string, origin: Party, caller: Caller) {
    this.kind = kind
    this.channel = this.name = channel
    this.origin = origin
    this.from = origin.id
    this.caller = caller
  }

  /** The payload, for the last time: a call is never sent again, so its bytes need not outlive the write. */
  takePayload(): Payload {
    const { payload } = this
    this.payload = ''
    return payload
  }

  get isObserved(): boolean {
    return this.#observers !== undefined
  }

  observe(observer: Observer): void {
    ;(this.#observers ??= []).push(observer)
  }

  /** For one who stands before the caller and may change the outcome, and so has to tell the observers itself. */
  takeObservers(): Observer[] {
    return this.#observers?.splice(0) ?? []
  }

  resolve(payload: Payload): void {
    this.#settle(undefined, payload, false)
  }

  reject(error: IpcError): void {
    this.#settle(error, '', false)
  }

  /** Rejects for a cause of our own, naming the channel. */
  fail(thrown: unknown): void {
    this.reject(inChannel(this.channel, thrown))
  }

  /** Fails, and tells the callee to stop. */
  abort(thrown: unknown): void {
    if (!this.isSettled) this.#settle(inChannel(this.channel, thrown), '', true)
  }

  expire(): void {
    const cause = this.callee?.explain?.() ?? 'Raise timeoutMs if the work takes longer'
    this.abort(new IpcError('TIMEOUT', `No answer within ${this.allowedMs} ms. ${cause}`))
  }

  item(payload: Payload, from: number, isRetained: boolean): void {
    if (this.isSettled) return
    this.unackedItems++
    try {
      this.caller.item?.(this, payload, from, isRetained)
      this.#observers?.forEach((observer) => observer.item?.(payload))
    } catch (thrown) {
      this.abort(thrown)
    }
  }

  ack(count: number): void {
    const given = Math.min(count, this.#ackedAhead)
    this.#ackedAhead -= given
    const owed = Math.min(count - given, this.unackedItems)
    if (this.isSettled || owed < 1) return
    this.unackedItems -= owed
    this.callee?.ack?.(this, owed)
  }

  /**
   * An item that fills the window alone would keep its producer idle until the page had caught up. So the items so far
   * are acknowledged in the page's place, unless it is behind with the last such ack.
   */
  itemPosted(bytes: number): void {
    if (bytes < STREAM_WINDOW.bytes || this.#ackedAhead > 0 || this.callee?.ignoresWindow) return
    const count = this.unackedItems
    this.ack(count)
    this.#ackedAhead = count
  }

  #settle(error: IpcError | undefined, result: Payload, isAbort: boolean): void {
    if (this.isSettled) return
    this.isSettled = true
    clearDeadline(this)
    this.callee?.release(this, isAbort ? error : undefined)
    if (error) this.caller.reject(this, error)
    else this.caller.resolve(this, result)
    if (error) this.onFailed?.(this, error)
    if (this.#observers) for (const observer of this.#observers) observer.settled(error, result)
  }
}
