import type { Socket } from 'node:net'
import { Kind, type Message } from '../../../shared/calls/message.js'
import { inChannel, type IpcError, toIpcError } from '../../../shared/errors.js'
import type { Ending } from '../../../shared/status.js'
import { dialSocket, keepDialing, type RoleOptions } from '../../transports/dial.js'
import { formatAddress, type TcpTarget } from '../../transports/tcp.js'
import type { OpenTransport, TransportHost } from '../../transports/transport.js'
import { Session } from '../../wire/session.js'
import { Bodies } from './bodies.js'
import { allOf, NngSocket, SEND_ID } from './nng.js'

/** Dials both ports of an EasyIPC server. They connect, end and are dialled again as one. */
export function dialServer(target: TcpTarget, options: RoleOptions, host: TransportHost): OpenTransport {
  return keepDialing(formatAddress(target), options, host, async (signal, onConnected) => {
    const both = new AbortController()
    const stop = (): void => both.abort()
    const wire = new ServerWire(host, onConnected, stop)
    let subscription: Promise<void> | undefined
    // In this order, so that whoever hears an event can answer it.
    const subscribe = (): void => {
      if (both.signal.aborted) return
      subscription = dialSocket(target, both.signal, (socket) => wire.subscribe(socket))
      subscription.catch(() => wire.leave())
    }
    signal.addEventListener('abort', stop)
    try {
      await dialSocket({ ...target, port: target.port + 1 }, both.signal, (socket) => wire.request(socket, subscribe))
    } finally {
      await Promise.resolve(subscription).finally(() => signal.removeEventListener('abort', stop))
    }
  })
}

class ServerWire extends Session {
  readonly #bodies: Bodies
  readonly #stop: () => void
  /** The one for requests, then the one for events. */
  readonly #sockets: NngSocket[]

  constructor(host: TransportHost, onAdmitted: () => void, stop: () => void) {
    const sockets: NngSocket[] = []
    super(
      host,
      allOf(() => sockets),
      onAdmitted,
    )
    this.#sockets = sockets
    this.#bodies = new Bodies(host)
    this.#stop = stop
  }

  get unsentBytes(): number {
    return this.#sockets[0]?.unsentBytes ?? 0
  }

  whenWritten(done: (isWritten: boolean) => void): void {
    this.#sockets[0]?.whenWritten(done)
  }

  request(socket: Socket, greeted: () => void): void {
    this.#sockets[0] = new NngSocket(socket, 'REQ', this.host.settings, {
      greeted,
      message: (id, pieces) => this.#readReply(id, pieces),
      oversized: (id, error) => this.#fail(id, error),
      drop: (fault) => this.breakOff(fault),
      ended: (ending) => this.leave(ending),
    })
  }

  subscribe(socket: Socket): void {
    this.#sockets[1] = new NngSocket(socket, 'SUB', this.host.settings, {
      greeted: () => this.start(),
      message: (_id, pieces) => this.#readEvent(pieces),
      oversized: (_id, error) => this.#skip(error),
      drop: (fault) => this.breakOff(fault),
      ended: (ending) => this.leave(ending),
    })
  }

  write({ kind, id, name, payload }: Message): void {
    if (kind === Kind.cancel) return
    this.#sockets[0]?.send(kind === Kind.call ? id : SEND_ID, this.#bodies.writeEvent(name, payload))
  }

  /** One socket has ended. The other may still hold what the server wrote before that. */
  leave(ending?: Ending): void {
    void this.drain().then(() => this.ended(ending))
  }

  protected hangUp(): void {
    for (const socket of this.#sockets) socket.end()
    this.#stop()
  }

  #readEvent(pieces: Buffer[]): void {
    try {
      this.receive(this.#bodies.readEvent(Kind.event, 0, pieces))
    } catch (thrown) {
      this.#skip(thrown)
    }
  }

  #readReply(id: number, pieces: Buffer[]): void {
    try {
      const reply = this.#bodies.readReply(id, pieces)
      if (id !== SEND_ID) this.receive(reply)
      else if (reply.error) this.#fail(id, reply.error)
    } catch (thrown) {
      this.#fail(id, toIpcError(thrown))
    }
  }

  #fail(id: number, error: IpcError): void {
    if (id === SEND_ID) this.host.report(inChannel('A send failed', error))
    else this.failCall(id, error)
  }

  #skip(thrown: unknown): void {
    this.host.report(inChannel('An event was skipped', thrown))
  }
}
