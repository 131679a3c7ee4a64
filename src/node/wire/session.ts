import { setImmediate as nextTurn, setTimeout as delay } from 'node:timers/promises'
import { Kind, type Message, type Wire } from '../../shared/calls/message.js'
import type { Peer } from '../../shared/calls/peer.js'
import type { IpcError } from '../../shared/errors.js'
import { MiB } from '../../shared/limits.js'
import type { Ending } from '../../shared/status.js'
import type { TransportHost } from '../transports/transport.js'
import { Inbox, type Pausable } from './inbox.js'

/**
 * A peer that has closed has left at most a socket's buffers to read, so reading ahead soon finds its end. One that
 * still writes after this many looks is alive, and is not waited for.
 */
const DRAIN = { readAheadBytes: 256 * MiB, looks: 100, pauseMs: 2 }

/**
 * The life of one connection, whatever carries it and whatever it speaks. It becomes a peer, hands on what arrives in
 * order, and ends once, after the last thing that the other side wrote.
 */
export abstract class Session implements Wire {
  readonly host: TransportHost
  readonly inbox: Inbox
  /** Set once it is admitted. */
  peer: Peer | undefined
  isOver = false
  /** Nothing more is taken in. What is in the inbox is still handled. */
  hasInputEnded = false
  readonly #onAdmitted: (() => void) | undefined
  /** The promise IDs of the cancels in the inbox. */
  readonly #cancelled = new Set<number>()
  #isAdmitting = false

  constructor(host: TransportHost, source: Pausable, onAdmitted?: () => void) {
    this.host = host
    this.inbox = new Inbox(source, (message) => this.#deliver(message))
    this.#onAdmitted = onAdmitted
  }

  abstract readonly unsentBytes: number
  abstract write(message: Message): void
  abstract whenWritten(done: (isWritten: boolean) => void): void
  /** Ends the connection after what was written. */
  protected abstract hangUp(fault: IpcError | undefined): void

  get isLeaving(): boolean {
    return this.hasInputEnded
  }

  /** The connection is open, and needs no handshake. */
  start(): void {
    if (!this.host.settings.waitForFirstMessage) this.admit()
  }

  /** Makes a peer of it, once the peer that it replaces is done. */
  admit(): void {
    if (this.#isAdmitting) return
    this.#isAdmitting = true
    this.inTurn(() => this.inbox.waitFor(this.#join()))
  }

  receive(message: Message): void {
    this.admit()
    if (this.hasInputEnded) return
    if (message.kind === Kind.cancel) this.#cancelled.add(message.id)
    this.inbox.push(message)
  }

  /** Runs `step` after the messages that came before it. */
  inTurn(step: () => void): void {
    if (!this.hasInputEnded) this.inbox.push(step)
  }

  /** A fault in one message, which belongs to no call. */
  report(error: IpcError): void {
    this.inTurn(() => this.host.report(error))
  }

  /** Fails one of our calls, whose answer cannot be read. `otherwise` runs if that call is not pending. */
  failCall(id: number, error: IpcError, otherwise?: () => void): void {
    this.inTurn(() => this.peer?.failCall(id, error) || otherwise?.())
  }

  /** What was read has a fault, so nothing after it counts. With `isTheirs`, the other side has named it. */
  breakOff(fault: IpcError, isTheirs = false): void {
    this.#endInput(() => {
      if (!isTheirs) return this.drop(fault)
      // Closing first spares a refusal in return.
      this.close()
      this.peer?.drop(fault)
    })
  }

  /** The other side has gone. Where it does not say how, calls left unanswered are the sign of a drop. */
  ended(ending?: Ending): void {
    this.#endInput(() => {
      this.peer?.closed(ending ?? { reason: this.peer.pendingCalls > 0 ? 'dropped' : 'closed' })
      this.close()
    })
  }

  /** Ends it now, for a fault. */
  drop(fault: IpcError): void {
    if (this.isOver) return
    if (this.peer) return this.peer.drop(fault)
    this.close(fault)
    this.host.faulted(fault)
  }

  close(fault?: IpcError): void {
    if (this.isOver) return
    this.isOver = this.hasInputEnded = true
    this.inbox.clear()
    this.hangUp(fault)
  }

  holdInput(promise: Promise<unknown>): void {
    this.inbox.waitFor(promise)
  }

  async drain(): Promise<void> {
    this.inbox.limit = DRAIN.readAheadBytes
    this.inbox.regulate()
    for (let looks = 0, seen = -1; !this.isOver; looks++) {
      const isQuiet = this.inbox.isIdle && seen === this.progress
      if (!this.hasInputEnded && (isQuiet || looks >= DRAIN.looks)) return
      seen = this.progress
      await delay(DRAIN.pauseMs)
      // After a stall a timer fires before the sockets are read.
      await nextTurn()
    }
  }

  /** A number that changes whenever something arrives. */
  get progress(): number {
    return this.inbox.taken
  }

  #deliver(message: Message): void {
    if (message.kind === Kind.cancel) this.#cancelled.delete(message.id)
    this.peer?.receive(message, this.#cancelled.size > 0 && this.#cancelled.has(message.id))
  }

  #endInput(last: () => void): void {
    if (this.hasInputEnded) return
    this.hasInputEnded = true
    this.inbox.push(last)
  }

  /** The turn at its end lets the code that awaits the connection add its listeners. */
  async #join(): Promise<void> {
    for (let room = this.host.makeRoom(); room; room = this.host.makeRoom()) await room
    if (this.isOver) return
    this.#onAdmitted?.()
    this.peer = this.host.connect(this)
    await nextTurn()
  }
}
