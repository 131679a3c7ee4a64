import type { Call, Callee } from '../shared/calls/call.js'
import { Kind, type Message, type Wire } from '../shared/calls/message.js'
import { Peer, type PeerHost } from '../shared/calls/peer.js'
import { broadcastTo, sendTo } from '../shared/calls/send.js'
import { liftStreamDeadline } from '../shared/calls/serve.js'
import { IpcError } from '../shared/errors.js'
import { type Limits, MESSAGE_OVERHEAD } from '../shared/limits.js'
import { guarded } from '../shared/listeners.js'
import type { Ending } from '../shared/status.js'
import { weigh } from '../shared/values/payload.js'
import type { LogLevel } from './log.js'
import {
  implOf,
  type OpenTransport,
  type Settings,
  type Transport,
  type TransportHost,
} from './transports/transport.js'

export interface HubEvents {
  onConnect(peer: number): void
  onDisconnect(peer: number, ending: Ending, fault: IpcError | undefined): void
  onCall(call: Call): void
  onEvent(message: Message, peer: number): void
  /** A fault of the connection itself: a peer was refused or dropped, or dialling was given up. */
  onFault(error: IpcError): void
  onReconnecting?(): void
  report(thrown: unknown): void
  log(level: LogLevel, message: string, peer?: number): void
  /** A line that a peer wrote among its messages. */
  output?(line: string): void
}

/** The peers behind one transport, and the calls that wait for one. Connections, endpoints and helpers stand on it. */
export class Hub implements TransportHost, PeerHost, Callee {
  readonly settings: Settings
  readonly limits: Limits
  readonly peers = new Map<number, Peer>()
  address: string | undefined
  /** What last went wrong, until a peer connects. */
  lastFault: IpcError | undefined
  /** While set, a call with no peer fails with this instead of waiting. */
  refusal: IpcError | undefined
  /** Turns newcomers away, so that a helper on its way out cannot come back for the calls meant for the next. */
  isPaused = false
  readonly #transport: Transport
  readonly #events: HubEvents
  readonly #waiting = new Map<Call, number>()
  #waitingBytes = 0
  #newest: Peer | undefined
  /** A peer whose successor waits until its last messages are handled. It gets no more calls. */
  #replaced: Peer | undefined
  #lastPeerId = 0
  #opening: Promise<OpenTransport> | undefined
  #closing: Promise<void> = Promise.resolve()

  constructor(transport: Transport, settings: Settings, events: HubEvents) {
    this.#transport = transport
    this.settings = settings
    this.limits = settings.limits
    this.#events = events
  }

  async open(): Promise<void> {
    this.refusal = undefined
    const opening = (this.#opening ??= this.#closing.then(() => implOf(this.#transport).open(this)))
    try {
      const { address } = await opening
      if (this.#opening !== opening) throw closedHere()
      this.address = address
    } catch (thrown) {
      if (this.#opening === opening) this.#opening = undefined
      throw thrown
    }
  }

  /** Flushes what was sent, and fails what is pending. It can be opened again. */
  close(): Promise<void> {
    const opening = this.#opening
    this.#opening = this.address = undefined
    this.refuse(closedHere())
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

  /** Fails the waiting calls, and those to come. */
  refuse(error: IpcError): void {
    this.refusal = error
    this.failWaiting(error)
  }

  failWaiting(error: IpcError): void {
    for (const call of [...this.#waiting.keys()]) call.fail(error)
  }

  /** Takes a call, stream, send or broadcast to its peers. */
  dispatch(call: Call): void {
    if (call.isSettled) return
    try {
      const peer = call.to === 0 ? this.#current : this.peers.get(call.to)
      if (!peer && this.refusal) throw this.refusal
      if (call.kind === Kind.broadcast) return broadcastTo([...this.peers.values()], call)
      if (peer) return this.#forward(call, peer)
      if (call.to !== 0) throw new IpcError('REMOTE_DISCONNECT', `Peer ${call.to} is not connected`)
      this.#wait(call)
    } catch (thrown) {
      call.fail(thrown)
    }
  }

  /** Who takes a call that names no peer. */
  get #current(): Peer | undefined {
    return this.#newest?.isLeaving || this.#newest === this.#replaced ? undefined : this.#newest
  }

  #dispatchWaiting(): void {
    for (const call of [...this.#waiting.keys()]) {
      this.release(call)
      this.dispatch(call)
    }
  }

  #forward(call: Call, peer: Peer): void {
    call.to = peer.id
    if (call.kind === Kind.send) return sendTo(peer, call)
    liftStreamDeadline(call)
    peer.call(call)
  }

  #wait(call: Call): void {
    const cost = weigh(call.payload) + MESSAGE_OVERHEAD
    if (this.#waiting.size > 0 && this.#waitingBytes + cost > this.limits.maxQueuedBytes) {
      throw new IpcError('BUSY', `${this.#waitingBytes} bytes already wait for a peer to connect. Raise maxQueuedBytes`)
    }
    this.#waiting.set(call, cost)
    this.#waitingBytes += cost
    call.callee = this
  }

  // As the callee of waiting calls.

  release(call: Call): void {
    this.#waitingBytes -= this.#waiting.get(call) ?? 0
    this.#waiting.delete(call)
    call.callee = undefined
  }

  explain(): string {
    if (this.lastFault) return `No peer is connected. ${this.lastFault.message}`
    return this.address
      ? `No peer has connected on ${this.address}`
      : 'The endpoint is not open: call listen() or connect()'
  }

  // As the host of a transport.

  makeRoom(): Promise<void> | undefined {
    if (this.settings.peers === 'many' || this.isPaused) return undefined
    const peer = (this.#replaced = this.#newest)
    return peer?.drain().then(() => peer.close(new IpcError('REMOTE_DISCONNECT', 'A newcomer replaced the peer')))
  }

  connect(wire: Wire): Peer {
    const peer = new Peer(++this.#lastPeerId, wire, this)
    if (!this.#opening || this.isPaused) {
      peer.close(closedHere())
      return peer
    }
    this.peers.set(peer.id, (this.#newest = peer))
    this.lastFault = undefined
    this.#dispatchWaiting()
    this.#events.log('info', `Peer ${peer.id} connected`, peer.id)
    this.#events.onConnect(peer.id)
    return peer
  }

  refused(error: IpcError): void {
    this.lastFault = error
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
    if (!this.lastFault || this.lastFault.code === cause.code) this.lastFault = cause
    this.#events.log('debug', cause.message)
    this.#events.onReconnecting?.()
  }

  gaveUp(error: IpcError): void {
    // So that opening again dials again.
    this.#opening = undefined
    this.refuse(error)
    this.refused(error)
  }

  // As the host of its peers.

  onCall(call: Call): void {
    this.#events.onCall(call)
  }

  onEvent(message: Message, peer: Peer): void {
    this.#events.onEvent(message, peer.id)
  }

  onClose(peer: Peer, ending: Ending, fault: IpcError | undefined): void {
    if (!this.peers.delete(peer.id)) return
    if (this.#newest === peer) this.#newest = [...this.peers.values()].at(-1)
    if (this.#current) this.#dispatchWaiting()
    if (fault) this.refused(fault)
    this.#events.log('info', `Peer ${peer.id} ${ending.reason}${ending.message ? `: ${ending.message}` : ''}`, peer.id)
    this.#events.onDisconnect(peer.id, ending, fault)
  }
}

function closedHere(): IpcError {
  return new IpcError('LOCAL_DISCONNECT', 'The connection was closed on this side')
}
