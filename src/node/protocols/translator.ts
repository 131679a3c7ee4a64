import { errorMessage, Kind, Message as WireMessage } from '../../shared/calls/message.js'
import { PendingCalls } from '../../shared/calls/pending.js'
import { inChannel, IpcError, messageOf, toIpcError } from '../../shared/errors.js'
import { type Codec, createCodec } from '../../shared/values/codec.js'
import { type Payload, toText } from '../../shared/values/payload.js'
import { decodeToWalk } from '../../shared/values/walk-limit.js'
import type { Carrier, Speaker } from '../wire/carrier.js'
import type { Session } from '../wire/session.js'
import { readText } from '../wire/typed-head.js'
import { Asked } from './asked.js'
import { lastJsonLine, readBody, startsLikeJson, toLine } from './bodies.js'
import { type BodyOptions, BodyStream } from './body-stream.js'
import type { CallMessage, Dialect, DialectHost, Message } from './dialect.js'
import { StreamBrake } from './stream-brake.js'

export interface TranslatorOptions extends BodyOptions {
  dialect(host: DialectHost): Dialect
}

/** Stands between a peer and a helper with a protocol of its own. It keeps the IDs, so that a dialect only has shapes. */
export class Translator implements Speaker {
  readonly ignoresWindow = true
  readonly #session: Session
  readonly #options: TranslatorOptions
  readonly #bodies: BodyStream
  readonly #dialect: Dialect
  readonly #codec: Codec
  readonly #brake: StreamBrake
  readonly #asked = new Asked()
  /** The helper's pending calls, by the promise IDs that we gave them, and those by its own IDs. */
  readonly #theirCalls = new PendingCalls<CallMessage>()
  readonly #promiseIds = new Map<string, number>()
  /** How far the input has got. A last body with no end mark may have been cut short. */
  #input: 'open' | 'ended' | 'cut' = 'open'

  constructor(session: Session, carrier: Carrier, options: TranslatorOptions) {
    const { format, limits } = session.host.settings
    this.#session = session
    this.#options = options
    this.#codec = createCodec(format, limits.maxDepth)
    this.#brake = new StreamBrake(session)
    this.#bodies = new BodyStream(session, carrier, options, (bytes) => this.#readBody(bytes))
    this.#dialect = options.dialect({
      write: (body) => this.#bodies.write(body),
      report: (error) => session.report(error),
    })
  }

  read(chunk: Buffer): void {
    try {
      this.#bodies.read(chunk)
    } catch (thrown) {
      // With one call pending, the fault is as good as that call's own.
      this.#session.inTurn(() => {
        const [only, other] = this.#brake.pending
        if (only && !other) this.#session.peer?.failCall(only, toIpcError(thrown, 'PROTOCOL'))
      })
      throw thrown
    }
  }

  finish(): boolean {
    this.#input = 'ended'
    return this.#bodies.finish() || this.#input !== 'ended'
  }

  explain(): string | undefined {
    return this.#bodies.explain()
  }

  close(): void {
    this.#brake.release()
    this.#bodies.flushLog()
  }

  write(message: WireMessage): void {
    const { kind, id, name, payload } = message
    if (kind === Kind.event) {
      this.#demand({ kind: 'event', name, value: this.#decode(payload) }, 'send an event')
    } else if (kind === Kind.call || kind === Kind.stream) {
      this.#asked.makeRoom(this.#session.host.settings.limits.maxPendingCalls)
      this.#call(message)
      this.#asked.add(id)
    } else if (kind === Kind.cancel) {
      this.#attempt({ kind: 'cancel', id })
    } else if (kind !== Kind.ack) {
      this.#answer(message)
    }
    this.#brake.wrote(message)
  }

  #call({ kind, id, name, payload }: WireMessage): void {
    const body = this.#dialect.wrapCall?.(id, name, toText(payload))
    if (body !== undefined) return this.#bodies.writeEncoded(body)
    const call = { kind: 'call', id, name, value: this.#decode(payload) } as const
    if (kind === Kind.stream) this.#demand({ ...call, stream: true }, 'start a stream')
    else this.#demand(call, 'make this call')
  }

  /** A body repeats a shared part in each place, so that size is what counts. */
  #decode(payload: Payload): unknown {
    return decodeToWalk(this.#codec, payload, this.#session.host.settings.limits.maxMessageBytes)
  }

  #answer({ kind, id, payload, error }: WireMessage): void {
    const call = this.#theirCalls.get(id)
    if (!call) return
    if (error) {
      this.#sayError(call, error)
    } else if (kind === Kind.item) {
      this.#demand({ kind: 'item', id: call.id, value: this.#decode(payload) }, 'send an item', call)
      // The helper sends no acks, so what the system has taken counts as read.
      const ack = (): void => this.#session.receive(new WireMessage(Kind.ack, id, '', '1'))
      return this.#session.whenWritten(ack)
    } else {
      try {
        this.#demand({ kind: 'result', id: call.id, value: this.#decode(payload) }, 'send a result', call)
      } catch (thrown) {
        // Thrown on for an empty result, it would cost the connection.
        this.#sayError(call, inChannel(call.name, thrown))
      }
    }
    this.#theirCalls.delete(id)
    if (this.#promiseIds.get(String(call.id)) === id) this.#promiseIds.delete(String(call.id))
  }

  #sayError(call: CallMessage, { code, message, data }: IpcError): void {
    const say = (error: { code: string; message: string; data?: unknown }): boolean | undefined =>
      this.#attempt({ kind: 'error', id: call.id, error }, call)
    // An error whose data cannot go must still end the helper's wait.
    const isSaid =
      say({ code, message, ...(data !== undefined && { data }) }) ?? say({ code, message: message.slice(0, 200) })
    if (isSaid) return
    this.#session.host.log(
      'warning',
      `A call got no answer, as this protocol cannot report errors: ${message} (${code})`,
    )
  }

  /** Throws unless the message is written. */
  #demand(message: Message, what: string, answered?: CallMessage): void {
    if (this.#dialect.say(message, answered)) return
    throw new IpcError('UNSUPPORTED', `This protocol cannot ${what}: its encode returned undefined`)
  }

  /** For a message that has no call to fail. Gives nothing if it threw. */
  #attempt(message: Message, answered?: CallMessage): boolean | undefined {
    try {
      return this.#dialect.say(message, answered)
    } catch (thrown) {
      return void this.#session.host.report(
        inChannel(`The helper was not told of an ${message.kind === 'error' ? 'error' : 'abort'}`, thrown),
      )
    }
  }

  #readBody(bytes: Buffer): void {
    if (this.#dialect.unwrapResult && this.#takeResult(bytes)) return
    const { value, fault } = readBody(this.#options.body, bytes, this.#session.host.settings.limits.maxDepth)
    const start = value === undefined ? lastJsonLine(bytes) : 0
    if (start > 0) {
      // Such as `10%\r` on lines, or a banner where a tab ends messages.
      for (const line of toLine(bytes.subarray(0, start)).match(/[^\r\n]+/g) ?? []) this.#bodies.log(line)
      return this.#readBody(bytes.subarray(start))
    }
    const messages = value === undefined ? this.#guess(bytes, fault) : this.#hear(value)
    let isTaken = false
    for (const message of messages) isTaken = this.#take(message, fault) || isTaken
    if (!isTaken) this.#bodies.log(this.#options.body === 'bytes' ? bytes.toString() : toLine(bytes))
  }

  /** Says whether the dialect's shortcut took it. */
  #takeResult(bytes: Buffer): boolean {
    const result = this.#dialect.unwrapResult?.(readText(bytes, 0, bytes.length) ?? '')
    if (!result || this.#asked.match(result.id, true) === 0) return false
    this.#brake.forget(result.id)
    this.#session.receive(new WireMessage(Kind.result, result.id, '', result.json))
    return true
  }

  #guess(bytes: Buffer, fault: IpcError | undefined): Message[] {
    const text = toLine(bytes)
    // Anything else is a line for the log, and no fault.
    if (!fault || !startsLikeJson(text)) return []
    if (this.#input !== 'open') {
      // The helper died while it wrote, which says more than that this is not JSON.
      this.#input = 'cut'
      return []
    }
    const messages = this.#dialect.guess?.(text) ?? []
    if (messages.length === 0) this.#session.report(inChannel('A message was skipped', fault))
    return messages
  }

  #hear(body: unknown): Message[] {
    try {
      return this.#dialect.hear(body)
    } catch (thrown) {
      // A log line such as `null` or `42` is JSON too.
      if (this.#options.body === 'json' && (typeof body !== 'object' || body === null)) return []
      const error = new IpcError('PROTOCOL', `The protocol's decode failed: ${messageOf(thrown)}`)
      error.cause = thrown
      // It may have been an answer, and later ones might then go to the wrong calls.
      if (this.#asked.size > 0) throw error
      this.#session.report(error)
      return []
    }
  }

  /** Says whether it was meant for us. With a `fault`, the message only tells whom to fail. */
  #take(message: Message, fault: IpcError | undefined): boolean {
    const session = this.#session
    if (message.kind === 'cancel') {
      const id = this.#promiseIds.get(String(message.id)) ?? 0
      const call = this.#theirCalls.get(id)
      if (!call) return true
      call.isCancelled = true
      session.receive(new WireMessage(Kind.cancel, id, '', ''))
      return true
    }
    const isAnswer = message.kind !== 'event' && message.kind !== 'call'
    const id = isAnswer ? this.#asked.match(message.id, message.kind !== 'item') : 0
    if (isAnswer && id === 0) return false
    try {
      if (fault) throw fault
      this.#pass(message, id)
    } catch (thrown) {
      const error = toIpcError(thrown, 'INVALID_PAYLOAD')
      if (isAnswer) session.failCall(id, error)
      else session.report(inChannel(`The helper's ${message.kind} "${message.name.slice(0, 256)}" was skipped`, error))
      if (message.kind === 'call') this.#sayError(message, error)
    }
    return true
  }

  #pass(message: Exclude<Message, { kind: 'cancel' }>, id: number): void {
    const session = this.#session
    if (message.kind === 'error') {
      const { code, message: text, data } = message.error
      session.receive(errorMessage(Kind.error, id, new IpcError(code || 'REMOTE_ERROR', text, data)))
      return this.#brake.forget(id)
    }
    const payload = this.#codec.encode(message.value)
    if (message.kind === 'event') return session.receive(new WireMessage(Kind.event, 0, message.name, payload))
    if (message.kind === 'call') {
      const promiseId = this.#theirCalls.add(message)
      this.#promiseIds.set(String(message.id), promiseId)
      return session.receive(
        new WireMessage(message.stream ? Kind.stream : Kind.call, promiseId, message.name, payload),
      )
    }
    const answer = new WireMessage(message.kind === 'item' ? Kind.item : Kind.result, id, '', payload)
    if (message.kind === 'item') this.#brake.noteItem(answer)
    else this.#brake.forget(id)
    session.receive(answer)
  }
}
