import type { Socket } from 'node:net'
import { errorMessage, Kind, Message } from '../../../shared/calls/message.js'
import { PendingCalls } from '../../../shared/calls/pending.js'
import { inChannel, IpcError, toIpcError } from '../../../shared/errors.js'
import { MESSAGE_OVERHEAD } from '../../../shared/limits.js'
import type { Ending } from '../../../shared/status.js'
import type { TransportHost } from '../../transports/transport.js'
import { Session } from '../../wire/session.js'
import { Bodies } from './bodies.js'
import { allOf, NngSocket, SEND_ID } from './nng.js'

/**
 * A client subscribes only after it has dialled both ports, says nothing when it has, and discards events until then.
 * So a new subscriber's events are kept back for a moment, and longer while a request socket is still to come.
 */
const HOLD_MS = { paired: 50, alone: 1000 }

/** Takes in the sockets of EasyIPC clients. */
export class Clients {
  readonly #host: TransportHost
  #wire: ClientsWire | undefined

  constructor(host: TransportHost) {
    this.#host = host
  }

  accept(socket: Socket, type: 'PUB' | 'REP'): void {
    let wire: ClientsWire | undefined
    const nng: NngSocket = new NngSocket(socket, type, this.#host.settings, {
      greeted: () => {
        wire = this.#wire = this.#wire && !this.#wire.hasInputEnded ? this.#wire : new ClientsWire(this.#host)
        wire.add(nng, type)
      },
      message: (id, pieces) => wire?.request(nng, id, pieces),
      oversized: (id, error) => wire?.refuse(nng, id, error),
      drop: (fault) => {
        if (wire) return wire.expel(nng, fault)
        nng.end()
        this.#host.faulted(fault)
      },
      ended: (ending) => (wire ? wire.leave(nng, ending) : nng.end()),
    })
  }
}

/** All clients as one peer, because nothing on the wire says which two sockets belong together. */
class ClientsWire extends Session {
  readonly #bodies = new Bodies(this.host)
  readonly #subscribers = new Set<NngSocket>()
  /** For each request socket, the promise IDs of its pending requests, and the request IDs that they came with. */
  readonly #requesters = new Map<NngSocket, { promiseIds: Set<number>; requestIds: Set<number> }>()
  readonly #pending = new PendingCalls<{ socket: NngSocket; id: number }>()
  /** Events that wait for a first subscriber. */
  #backlog: Buffer[] = []
  #backlogBytes = 0
  #holdTimer: NodeJS.Timeout | undefined
  /** Set by a socket that broke, for when the last has gone. */
  #ending: Ending | undefined

  constructor(host: TransportHost) {
    super(
      host,
      allOf(() => this.#requesters.keys()),
    )
  }

  /** That of the fastest subscriber. One that falls behind it is dropped, so that it holds up no other. */
  get unsentBytes(): number {
    let least = this.#subscribers.size > 0 ? Infinity : this.#backlogBytes
    for (const socket of this.#subscribers) least = Math.min(least, socket.unsentBytes)
    return least
  }

  /** As soon as one subscriber has it, since a slow one holds up no other. */
  whenWritten(done: (isWritten: boolean) => void): void {
    let left = this.#subscribers.size
    if (left === 0) return done(!this.hasInputEnded)
    const onWritten = (isWritten: boolean): void => {
      if (left === 0) return
      left = isWritten ? 0 : left - 1
      if (left === 0) done(isWritten)
    }
    for (const socket of this.#subscribers) socket.whenWritten(onWritten)
  }

  add(socket: NngSocket, type: 'PUB' | 'REP'): void {
    if (type === 'REP') {
      this.#requesters.set(socket, { promiseIds: new Set(), requestIds: new Set() })
    } else {
      this.#subscribers.add(socket)
      socket.hold()
      for (const body of this.#backlog.splice(0)) socket.send(0, body)
      this.#backlogBytes = 0
    }
    this.#ending = undefined
    clearTimeout(this.#holdTimer)
    this.#holdTimer = setTimeout(
      () => this.#subscribers.forEach((subscriber) => subscriber.release()),
      this.#requesters.size >= this.#subscribers.size ? HOLD_MS.paired : HOLD_MS.alone,
    )
    this.start()
  }

  request(socket: NngSocket, id: number, pieces: Buffer[]): void {
    const requester = this.#requesters.get(socket)
    // nng repeats a request that has had no reply for a minute.
    if (!requester || (id !== SEND_ID && requester.requestIds.has(id))) return
    let request: Message
    try {
      request = this.#bodies.readEvent(Kind.call, 0, pieces)
    } catch (thrown) {
      return this.refuse(socket, id, toIpcError(thrown))
    }
    const promiseId = this.#pending.add({ socket, id })
    requester.promiseIds.add(promiseId)
    requester.requestIds.add(id)
    this.receive(new Message(Kind.call, promiseId, request.name, request.payload))
  }

  /** Answers a request that cannot be read. */
  refuse(socket: NngSocket, id: number, error: IpcError): void {
    this.host.report(inChannel('A request was refused', error))
    this.#send(socket, id, this.#bodies.writeReply(errorMessage(Kind.error, 0, error)))
  }

  expel(socket: NngSocket, fault: IpcError): void {
    if (!this.#remove(socket)) return
    if (this.#isEmpty) return this.breakOff(fault)
    this.#ending = { reason: 'dropped', message: fault.message }
    this.host.report(fault)
  }

  leave(socket: NngSocket, ending: Ending | undefined): void {
    // Its last requests are answered first.
    this.inTurn(() => {
      const leftCalls = Boolean(this.#requesters.get(socket)?.promiseIds.size)
      if (!this.#remove(socket)) return
      this.#ending = ending ?? (leftCalls ? { reason: 'dropped' } : this.#ending)
      if (this.#isEmpty) this.ended(this.#ending)
    })
  }

  write(message: Message): void {
    if (message.kind === Kind.event) return this.#publish(this.#bodies.writeEvent(message.name, message.payload))
    const request = this.#pending.get(message.id)
    if (!request) return
    const body = this.#bodies.writeReply(message)
    this.#pending.delete(message.id)
    const requester = this.#requesters.get(request.socket)
    requester?.promiseIds.delete(message.id)
    requester?.requestIds.delete(request.id)
    this.#send(request.socket, request.id, body)
  }

  protected hangUp(): void {
    clearTimeout(this.#holdTimer)
    for (const socket of this.#subscribers) socket.release()
    for (const socket of [...this.#subscribers, ...this.#requesters.keys()]) socket.end()
    this.#subscribers.clear()
    this.#requesters.clear()
    this.#backlog = []
  }

  get #isEmpty(): boolean {
    return this.#subscribers.size + this.#requesters.size === 0
  }

  #publish(body: Buffer): void {
    const fastest = this.unsentBytes
    if (this.#subscribers.size === 0) {
      this.#backlog.push(body)
      this.#backlogBytes += body.length + MESSAGE_OVERHEAD
    }
    for (const socket of this.#subscribers) this.#send(socket, 0, body, fastest)
  }

  #send(socket: NngSocket, id: number, body: Buffer, allowance = 0): void {
    const unsent = socket.unsentBytes
    if (unsent <= Math.max(this.host.settings.limits.maxQueuedBytes, allowance)) return socket.send(id, body)
    this.expel(socket, new IpcError('BUSY', `A client was dropped with ${unsent} bytes unread. Raise maxQueuedBytes`))
  }

  /** Ends a socket and cancels its requests. Says whether it was still here. */
  #remove(socket: NngSocket): boolean {
    const promiseIds = this.#requesters.get(socket)?.promiseIds
    if (!this.#requesters.delete(socket) && !this.#subscribers.delete(socket)) return false
    socket.end()
    for (const promiseId of promiseIds ?? []) {
      this.#pending.delete(promiseId)
      this.receive(new Message(Kind.cancel, promiseId, '', ''))
    }
    return true
  }
}
