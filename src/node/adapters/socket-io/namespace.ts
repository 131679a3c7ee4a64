import type { Server } from 'node:net'
import { Server as TlsServer } from 'node:tls'
import type { Namespace, Socket } from 'socket.io'
import type { IpcError } from '../../../shared/errors.js'
import { inUse } from '../../transports/socket-server.js'
import type { OpenTransport, TransportHost } from '../../transports/transport.js'
import { addressOf } from '../common/http-address.js'
import { Connection } from './internals.js'
import { type IsSpread, SocketIoWire } from './wire.js'

/** Two endpoints on one namespace would both answer each call. */
const taken = new WeakSet<Namespace>()

/** Makes a peer of each socket in a namespace. The server stays the app's to start and close. */
export async function serveNamespace(
  namespace: Namespace,
  isSpread: IsSpread,
  checkOrigin: (origin: string | undefined) => IpcError | undefined,
  host: TransportHost,
): Promise<OpenTransport> {
  if (taken.has(namespace)) throw inUse(`The namespace ${namespace.name}`)
  taken.add(namespace)
  const wires = new Set<SocketIoWire>()
  const flushes = new Set<Promise<void>>()
  const leave = (socket: Socket): void => {
    const flushed = Connection.of(socket.disconnect()).flush()
    flushes.add(flushed)
    void flushed.then(() => flushes.delete(flushed))
  }
  const join = (socket: Socket): void => {
    // The app's own listener may have turned it away.
    if (!socket.connected) return
    const refusal = checkOrigin(socket.handshake.headers.origin)
    if (refusal) {
      socket.disconnect()
      return host.faulted(refusal)
    }
    const wire = new SocketIoWire(socket, isSpread, host, () => leave(socket))
    wires.add(wire)
    socket.onAny(wire.hear).once('disconnect', (reason) => {
      wires.delete(wire)
      wire.disconnected(reason)
    })
    wire.start()
  }
  namespace.on('connection', join)
  for (const socket of [...namespace.sockets.values()]) join(socket)
  const server = namespace.server.httpServer as Server | undefined
  const address = await addressOf(server, host)
  return {
    address: `${address ? `${server instanceof TlsServer ? 'https' : 'http'}://${address}` : ''}${namespace.name}`,
    async close(): Promise<void> {
      namespace.off('connection', join)
      taken.delete(namespace)
      for (const wire of wires) wire.close()
      await Promise.all(flushes)
    },
  }
}
