import type { Message } from '../../shared/calls/message.js'
import { type IpcError, toIpcError } from '../../shared/errors.js'
import type { Ending } from '../../shared/status.js'
import type { TransportHost } from '../transports/transport.js'
import type { Confirmations } from './confirmations.js'
import type { Pausable } from './inbox.js'
import type { Outbox } from './outbox.js'
import { Session } from './session.js'

/** Moves bytes or whole messages, and knows nothing of what they mean: a socket, stdio or a WebSocket. */
export interface Carrier extends Pausable {
  /** `messages` arrive whole. On `stdio`, the other side may print text as well. */
  readonly kind: 'bytes' | 'stdio' | 'messages'
  /** A message is put here, and then committed. */
  readonly outbox: Outbox
  readonly unsentBytes: number
  readonly bytesRead: number
  readonly canWrite: boolean
  readonly isTcp: boolean
  listen(events: CarrierEvents): void
  commit(isText?: boolean): void
  whenWritten(done: (isWritten: boolean) => void): void
  /** Keeps back what is committed, until `release`. It counts as written, or a silent visitor would stall every broadcast. */
  hold(): void
  release(): void
  /** Ends the connection after what was committed and is not held. On `stdio`, the input is still read to its end. */
  end(fault?: IpcError): void
  /** As `Wire.endOutput`. */
  endOutput?(): void
}

export interface CarrierEvents {
  data(chunk: Buffer, isText: boolean): void
  /** The input has ended. `ending` is set if the carrier knows how. */
  ended(ending: Ending | undefined): void
  breakOff(fault: IpcError): void
}

/** A protocol at work on one connection. It has no socket: it writes to the carrier, and tells the session what it read. */
export interface Speaker {
  /** For a protocol with a handshake, which then admits the peer itself. */
  start?(): void
  /** Throws to end the connection. */
  read(chunk: Buffer, isText: boolean): void
  /** The input has ended. Says whether that cut a message short. */
  finish?(): boolean
  /** As `Wire.write`. */
  write(message: Message): void
  /** Set where the system's having the bytes is not enough. */
  readonly confirmations?: Confirmations | undefined
  close?(fault: IpcError | undefined): void
  explain?(): string | undefined
  readonly ignoresWindow?: boolean
}

export type Speak = (session: Session, carrier: Carrier) => Speaker

/** Runs any protocol on any carrier. */
export class CarriedSession extends Session implements CarrierEvents {
  readonly #carrier: Carrier
  readonly #speaker: Speaker
  /** After we have closed a helper's stdin, its messages no longer count, but what it prints is still logged. */
  #hearsGoodbye = false

  /** `onAdmitted` runs once the other end counts as a peer. */
  constructor(carrier: Carrier, speak: Speak, host: TransportHost, onAdmitted?: () => void) {
    super(host, carrier, onAdmitted)
    this.#carrier = carrier
    this.#speaker = speak(this, carrier)
    carrier.listen(this)
    if (this.#speaker.start) this.#speaker.start()
    else this.start()
  }

  get unsentBytes(): number {
    return this.#carrier.unsentBytes
  }

  override get isLeaving(): boolean {
    return this.hasInputEnded || !this.#carrier.canWrite
  }

  override get progress(): number {
    return this.#carrier.bytesRead
  }

  get ignoresWindow(): boolean {
    return this.#speaker.ignoresWindow === true
  }

  write(message: Message): void {
    this.#speaker.write(message)
  }

  whenWritten(done: (isWritten: boolean) => void): void {
    this.#carrier.whenWritten(this.#speaker.confirmations?.guard(done) ?? done)
  }

  endOutput(): void {
    this.#carrier.endOutput?.()
  }

  explain(): string | undefined {
    return this.#speaker.explain?.()
  }

  data(chunk: Buffer, isText: boolean): void {
    this.inbox.noteRead(chunk.length)
    try {
      if (!this.hasInputEnded || this.#hearsGoodbye) this.#speaker.read(chunk, isText)
    } catch (thrown) {
      this.#hearsGoodbye = false
      this.breakOff(toIpcError(thrown, 'PROTOCOL'))
    }
  }

  override ended(ending?: Ending): void {
    try {
      const isCut = (!this.hasInputEnded || this.#hearsGoodbye) && this.#speaker.finish?.()
      super.ended(isCut ? { ...ending, ...CUT_SHORT } : ending)
    } catch (thrown) {
      this.breakOff(toIpcError(thrown, 'PROTOCOL'))
    }
  }

  protected hangUp(fault: IpcError | undefined): void {
    this.#hearsGoodbye = !fault && this.#carrier.kind === 'stdio'
    this.#speaker.close?.(fault)
    this.#carrier.end(fault)
  }
}

export const CUT_SHORT = { reason: 'dropped', message: 'it ended in the middle of a frame' } as const
