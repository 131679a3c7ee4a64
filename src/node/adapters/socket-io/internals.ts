// Everything that we need of Socket.IO and that its types do not offer. The tests hold each of these to its behaviour.
import type { Duplex } from 'node:stream'
import type { Socket as ServerSocket } from 'socket.io'
import type { Socket as ClientSocket } from 'socket.io-client'
import { MESSAGE_OVERHEAD } from '../../../shared/limits.js'
import { within } from '../../process/within.js'
import type { Pausable } from '../../wire/inbox.js'
import { Receipts } from '../../wire/receipts.js'
import { keepReadingAfterFailedWrite, STALLED_MS, whenClosed } from '../../wire/sockets.js'

export type AnySocket = ServerSocket | ClientSocket

type WebSocketLike = Partial<Pausable> & { bufferedAmount?: number; _socket?: Duplex }

/** A client says nothing when its bytes are written, so a send that waits looks this often. */
const POLL_MS = 5

interface Engine {
  readyState: string
  transport: { writable: boolean; socket?: WebSocketLike; ws?: WebSocketLike | null }
  on(event: 'packetCreate', listener: (packet: { data?: string | Uint8Array }) => void): void
  on(event: 'flush' | 'upgrade' | 'close', listener: () => void): void
}

/** Emits with an ack, and returns what forgets it. Socket.IO would keep it until an answer that may never come. */
export function emitWithAck(socket: AnySocket, args: [string, ...unknown[]]): () => void {
  if ('conn' in socket) {
    const id = socket.nsp._ids
    socket.emit(...args)
    return () => void (socket as unknown as { acks: Map<number, unknown> }).acks.delete(id)
  }
  const inner = socket as unknown as { ids: number; acks: Record<number, unknown> }
  const id = inner.ids
  socket.emit(...args)
  return () => void delete inner.acks[id]
}

export function clientOptionsOf(socket: ClientSocket): { url: string; retries?: number; ackTimeout?: number } {
  const { _opts, io, nsp } = socket as unknown as { _opts: object; io: { uri?: string }; nsp: string }
  return { ..._opts, url: io.uri && URL.canParse(io.uri) ? new URL(io.uri).origin + nsp : nsp }
}

/** The connection under a socket, which its other namespaces share. */
export class Connection implements Pausable {
  static readonly #known = new WeakMap<Engine, Connection>()
  readonly #engine: Engine
  readonly #receipts = new Receipts()
  /** A client's WebSocket. Its transport lets go of it on closing, when it may still have bytes to write. */
  #ws: WebSocketLike | undefined
  #totalBytes = 0
  #isPolling = false
  #queuedBytes = 0
  #flushedBytes = 0

  static of(socket: AnySocket): Connection {
    const engine = ('conn' in socket ? socket.conn : socket.io.engine) as unknown as Engine
    const connection = Connection.#known.get(engine) ?? new Connection(engine)
    Connection.#known.set(engine, connection)
    return connection
  }

  private constructor(engine: Engine) {
    this.#engine = engine
    engine.on('packetCreate', ({ data }) => {
      const bytes = (data?.length ?? 0) + MESSAGE_OVERHEAD
      this.#queuedBytes += bytes
      this.#totalBytes += bytes
    })
    engine.on('close', () => {
      const settle = (): void => {
        if (!this.#ws?._socket?.destroyed || this.#ws._socket.writableFinished) this.#look()
        this.#receipts.fail()
      }
      if (this.#ws?._socket?.writable) this.#ws._socket.once('close', settle)
      else settle()
    })
    engine.on('upgrade', () => this.#protectInput())
    this.#protectInput()
    engine.on('flush', () => {
      this.#flushedBytes = this.#queuedBytes
      this.#queuedBytes = 0
    })
  }

  /** The client's WebSocket transport calls itself writable whatever its socket still holds. */
  get unsentBytes(): number {
    const { writable } = this.#engine.transport
    return this.#queuedBytes + Math.max(writable ? 0 : this.#flushedBytes, this.#ws?.bufferedAmount ?? 0)
  }

  whenWritten(done: (isWritten: boolean) => void): void {
    this.#receipts.wait(this.#totalBytes, done)
    if (this.#isPolling) return
    this.#isPolling = true
    setImmediate(this.#poll)
  }

  /** After a disconnect: resolves once the process may exit with nothing lost, or the peer has had its time. */
  async flush(): Promise<void> {
    const written = new Promise((resolve) => this.whenWritten(resolve))
    const socket = this.#ws?._socket
    await within(
      STALLED_MS.app,
      written.then(() => (socket && this.#engine.readyState !== 'open' ? whenClosed(socket) : undefined)),
    )
  }

  pause(): void {
    this.#webSocket?.pause?.()
  }

  resume(): void {
    this.#webSocket?.resume?.()
  }

  /** Long polling has none, and needs no pausing: it takes one request at a time. */
  get #webSocket(): WebSocketLike | undefined {
    return this.#engine.transport.ws ?? this.#engine.transport.socket
  }

  #protectInput(): void {
    this.#ws = this.#engine.transport.ws ?? undefined
    const socket = this.#webSocket?._socket
    if (socket) keepReadingAfterFailedWrite(socket, () => this.#receipts.fail())
  }

  #look(): void {
    this.#receipts.reach(this.#totalBytes - this.unsentBytes)
  }

  readonly #poll = (): void => {
    this.#look()
    this.#isPolling = this.#receipts.isAwaited
    if (this.#isPolling) setTimeout(this.#poll, POLL_MS)
  }
}
