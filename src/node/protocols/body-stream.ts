import { notReading } from '../../shared/calls/peer.js'
import { tooLarge } from '../../shared/errors.js'
import { Queue } from '../../shared/queue.js'
import { checkSize } from '../../shared/size.js'
import type { Payload } from '../../shared/values/payload.js'
import type { Carrier } from '../wire/carrier.js'
import type { Session } from '../wire/session.js'
import { type BodyType, toLine, writeBody } from './bodies.js'
import type { Cutter } from './cutters.js'
import { type FramingImpl, LINES } from './framing.js'
import { Pile } from './pile.js'

export interface BodyOptions {
  readonly body: BodyType
  /** Without one, a WebSocket's messages are the bodies, and elsewhere lines are. */
  readonly framing: FramingImpl | undefined
}

/** The bodies of one connection in both directions, and the text between them. */
export class BodyStream {
  readonly #session: Session
  readonly #carrier: Carrier
  readonly #type: BodyType
  readonly #framing: FramingImpl | undefined
  readonly #cutter: Cutter | undefined
  readonly #onBody: (bytes: Buffer) => void
  readonly #pile = new Pile()
  /** Lines that wait for their turn among the messages. */
  readonly #unlogged = new Queue<string>()
  #strayLines = 0

  constructor(session: Session, carrier: Carrier, { body, framing }: BodyOptions, onBody: (bytes: Buffer) => void) {
    const maxBytes = session.host.settings.limits.maxMessageBytes
    this.#session = session
    this.#carrier = carrier
    this.#type = body
    this.#framing = framing ?? (carrier.kind === 'messages' ? undefined : LINES)
    this.#onBody = (bytes): void => {
      if (bytes.length > maxBytes) throw tooLarge(bytes.length, maxBytes)
      onBody(bytes)
    }
    this.#cutter = this.#framing?.cutter({ maxBytes, body: this.#onBody, stray: (line) => this.log(toLine(line)) })
  }

  read(chunk: Buffer): void {
    if (!this.#cutter) return this.#onBody(chunk)
    this.#pile.add(chunk)
    while (this.#pile.size > 0 && this.#cutter.cut(this.#pile));
    if (this.#carrier.kind === 'messages' && this.#framing?.endsWithMessage) this.finish()
  }

  /** Says whether a body was cut short. */
  finish(): boolean {
    return this.#cutter?.finish(this.#pile) ?? false
  }

  write(body: unknown): void {
    this.writeEncoded(writeBody(this.#type, body, this.#session.host.settings.limits.maxDepth))
  }

  writeEncoded(payload: Payload): void {
    const { maxMessageBytes, maxQueuedBytes } = this.#session.host.settings.limits
    // A peer bounds its own writes. This bounds the refusals to a helper that sends nonsense and reads nothing.
    const unsent = this.#carrier.unsentBytes
    if (unsent > 2 * Math.max(maxQueuedBytes, maxMessageBytes)) throw notReading(unsent)
    checkSize(payload, maxMessageBytes)
    for (const part of this.#framing?.wrap(payload) ?? [payload]) this.#carrier.outbox.append(part)
    this.#carrier.commit(this.#type !== 'bytes' && this.#framing?.isText !== false)
  }

  /** For what is no message. */
  log(line: string): void {
    this.#strayLines++
    this.#unlogged.push(line)
    if (this.#session.hasInputEnded) this.flushLog()
    else this.#session.inTurn(Object.assign(() => this.#logNext(), { bytes: line.length }))
  }

  /** The lines that wait will get no turn. */
  flushLog(): void {
    while (this.#unlogged.size > 0) this.#logNext()
  }

  #logNext(): void {
    const line = this.#unlogged.shift()
    if (line !== undefined) this.#session.host.output(line)
  }

  /** Why an answer may be missing. */
  explain(): string | undefined {
    if (!this.#cutter) return undefined
    const flush = 'If the helper buffers its output, make it flush after each message'
    if (this.#pile.size > 0) {
      return `Its last ${this.#pile.size} bytes are no whole message. ${flush}, and check the framing`
    }
    const strays = this.#strayLines > 0 ? ` ${this.#strayLines} of its lines were no message: see onLog.` : ''
    return `${flush}.${strays} Raise timeoutMs if the work takes longer`
  }
}
