import type { Call } from '../shared/calls/call.js'
import { Kind, type Message, type Wire } from '../shared/calls/message.js'
import { Peer, type PeerHost } from '../shared/calls/peer.js'
import { broadcastTo, sendTo } from '../shared/calls/send.js'
import { liftStreamDeadline } from '../shared/calls/serve.js'
import { IpcError } from '../shared/errors.js'
import type { Limits } from '../shared/limits.js'
import { guarded } from '../shared/listeners.js'
import type { Ending } from '../shared/status.js'
import type { LogLevel } from './log.js'
import {
  implOf,
  type OpenTransport,
  type Settings,
  type Transport,
  type TransportHost,
} from './transports/transport.js'
import { Waiting } from './waiting.js'

export interface HubEvents {
  /** While it says no, newcomers are turned away. */
  isAdmitting?(): boolean
  onConnect(peer: number): void
  onDisconnect(peer: number, ending: Ending, fault: IpcError | undefined): void
  /** A peer went away with these calls unanswered. Whoever has this method fails them. */
  onLost?(calls: readonly Call[], error: IpcError): void
  onCall(call: Call): void
  onEvent(message: Message, peer: number): void
  /** A fault of the connection itself: a peer was refused or dropped, or dialling was given up. */
  onFault(error: IpcError): void
  onReconnecting?(cause: IpcError): void
  report(thrown: unknown): void
  log(level: LogLevel, message: string, peer?: number): void
  /** A line that a peer wrote among its messages. */
  output?(line: string): void
}

/**
 * The peers behind one transport. Connections and helpers let it keep the calls that wait for a peer, through
 * `dispatch`. An endpoint has more reasons to wait, so it keeps them itself and uses `forward`.
 */
export class Hub implements TransportHost, PeerHost {
  readonly settings: Settings
  readonly limits: Limits
  readonly peers = new Map<number, Peer>()
  readonly #transport: Transport | (() => Transport)
  readonly #events: HubEvents
  readonly #waiting: Waiting
  #opened: OpenTransport | undefined
  #lastFault: IpcError | undefined
  #refusal: IpcError | undefined
  #newest: Peer | undefined
  /** A peer whose successor waits until its last messages are handled. It gets no more calls. */
  #replaced: Peer | undefined
  #lastPeerId = 0
  #opening: Promise<OpenTransport> | undefined
  #closing: Promise<void> = Promise.resolve()

  /** A function is asked for the transport each time that the hub opens. */
  constructor(transport: Transport | (() => Transport), settings: Settings, events: HubEvents) {
    this.#transport = transport
    this.settings = settings
    this.limits = settings.limits
    this.#events = events
    this.#waiting = new Waiting(this.limits, () => this.#explainWait())
  }

  get opened(): OpenTransport | undefined {
    return this.#opened
  }

  get address(): string | undefined {
    return this.#opened?.address
  }

  /** While set, a call with no peer fails with this instead of waiting. */
  get refusal(): IpcError | undefined {
    return this.#refusal
  }

  async open(): Promise<void> {
    this.#refusal = undefined
    const given = this.#transport
    const opening = (this.#opening ??= this.#closing.then(() =>
      implOf(typeof given === 'function' ? given() : given).open(this),
    ))
    try {
      const opened = await opening
      if (this.#opening !== opening) throw closedHere()
      this.#opened = opened
    } catch (thrown) {
      if (this.#opening === opening) this.#opening = undefined
      throw thrown
    }
  }

  /** Flushes what was sent, and fails what is pending. It can be opened again. */
  close(): Promise<void> {
    const opening = this.#opening
    this.#opening = this.#opened = undefined
    this.#failCalls(closedHere())
    this.closePeers(closedHere())
    if (opening)
      this.#closing = opening.then(
        (transport) => transport.close(),
        () => {},
      )
    return this.#closing
  }

  closePeers(error: IpcError): void {
    for (const peer of [...this.peers.values()]) peer.close(error)
  }

  /** Takes a call, stream, send or broadcast to its peers. */
  dispatch(call: Call): void {
    if (call.isSettled) return
    try {
      const peer = call.to === 0 ? this.#current : this.peers.get(call.to)
      if (!peer && this.refusal) throw this.refusal
      if (call.kind === Kind.broadcast) return broadcastTo([...this.peers.values()], call)
      if (peer || call.to !== 0) return this.forward(call, peer?.id ?? call.to)
      this.#waiting.add(call)
    } catch (thrown) {
      call.fail(thrown)
    }
  }

  /** Writes a call, stream or send to one peer. It may throw. */
  forward(call: Call, id: number): void {
    const peer = this.peers.get(id)
    if (!peer) throw new IpcError('REMOTE_DISCONNECT', `Peer ${id} is not connected`)
    call.to = id
    if (call.kind === Kind.send) return sendTo(peer, call)
    liftStreamDeadline(call)
    peer.call(call)
  }

  /** False for a peer that has left or been replaced, and whose last messages are still being handled. */
  takesCalls(id: number): boolean {
    const peer = this.peers.get(id)
    return peer !== undefined && !peer.isLeaving && peer !== this.#replaced
  }

  /** Who takes a call that names no peer. */
  get #current(): Peer | undefined {
    return this.#newest && this.takesCalls(this.#newest.id) ? this.#newest : undefined
  }

  get #isAdmitting(): boolean {
    return this.#events.isAdmitting?.() ?? true
  }

  /** Fails the waiting calls, and those to come. */
  #failCalls(error: IpcError): void {
    this.#refusal = error
    this.#waiting.fail(error)
  }

  #dispatchWaiting(): void {
    for (const call of [...this.#waiting.calls]) {
      this.#waiting.release(call)
      this.dispatch(call)
    }
  }

  #explainWait(): string {
    if (this.#lastFault) return `No peer is connected. ${this.#lastFault.message}`
    return this.address ? `No peer has connected on ${this.address}` : 'The connection is not open: call connect()'
  }

  // As the host of a transport.

  makeRoom(): Promise<void> | undefined {
    if (this.settings.peers === 'many' || !this.#isAdmitting) return undefined
    const peer = (this.#replaced = this.#newest)
    return peer?.drain().then(() => peer.close(new IpcError('REMOTE_DISCONNECT', 'A newcomer replaced the peer')))
  }

  connect(wire: Wire): Peer {
    const peer = new Peer(++this.#lastPeerId, wire, this)
    if (!this.#opening || !this.#isAdmitting) {
      peer.close(closedHere())
      return peer
    }
    this.peers.set(peer.id, (this.#newest = peer))
    this.#lastFault = undefined
    this.#dispatchWaiting()
    this.#events.log('info', `Peer ${peer.id} connected`, peer.id)
    this.#events.onConnect(peer.id)
    return peer
  }

  faulted(error: IpcError): void {
    this.#lastFault = error
    this.#events.log('error', error.message)
    this.#events.onFault(error)
  }

  compromised(error: IpcError): void {
    guarded(this.settings.onCompromised, [error], (thrown) => this.report(thrown))
  }

  report(thrown: unknown): void {
    this.#events.report(thrown)
  }

  log(level: LogLevel, message: string): void {
    this.#events.log(level, message)
  }

  output(line: string): void {
    this.#events.output?.(line)
  }

  reconnecting(cause: IpcError): void {
    // That the connection ended says less than the fault that ended it.
    if (!this.#lastFault || this.#lastFault.code === cause.code) this.#lastFault = cause
    this.#events.log('debug', cause.message)
    this.#events.onReconnecting?.(cause)
  }

  gaveUp(error: IpcError): void {
    // So that opening again dials again.
    this.#opening = undefined
    this.#failCalls(error)
    this.faulted(error)
  }

  // As the host of its peers.

  onCall(call: Call): void {
    this.#events.onCall(call)
  }

  onEvent(message: Message, peer: Peer): void {
    this.#events.onEvent(message, peer.id)
  }

  onLost(calls: readonly Call[], error: IpcError): void {
    if (this.#events.onLost) this.#events.onLost(calls, error)
    else for (const call of calls) call.fail(error)
  }

  onClose(peer: Peer, ending: Ending, fault: IpcError | undefined): void {
    if (!this.peers.delete(peer.id)) return
    if (this.#newest === peer) this.#newest = [...this.peers.values()].at(-1)
    if (this.#current) this.#dispatchWaiting()
    if (fault) this.faulted(fault)
    this.#events.log('info', `Peer ${peer.id} ${ending.reason}${ending.message ? `: ${ending.message}` : ''}`, peer.id)
    this.#events.onDisconnect(peer.id, ending, fault)
  }
}

function closedHere(): IpcError {
  return new IpcError('LOCAL_DISCONNECT', 'The connection was closed on this side')
}
