import type { Socket } from 'socket.io-client'
import { IpcError } from '../../../shared/errors.js'
import { invalid } from '../../settings.js'
import type { OpenTransport, TransportHost } from '../../transports/transport.js'
import { clientOptionsOf, Connection } from './internals.js'
import { type IsSpread, SocketIoWire } from './wire.js'

export function checkClient(socket: Socket): void {
  const { retries, ackTimeout } = clientOptionsOf(socket)
  if (retries) throw invalid('Leave retries out of the socket: a call is never sent again')
  if (ackTimeout !== undefined) throw invalid("Leave ackTimeout out of the socket, and set the endpoint's timeoutMs")
}

/** Makes a peer of each connection of a client socket. It dials and reconnects by its own options. */
export function followClient(socket: Socket, isSpread: IsSpread, host: TransportHost): OpenTransport {
  const { url } = clientOptionsOf(socket)
  let wire: SocketIoWire | undefined
  let redial: NodeJS.Timeout | undefined
  let flushed: Promise<void> | undefined
  let isLeaving = false
  let isFollowing = true
  let cause = ''

  /** We ended the connection, which Socket.IO takes as final. */
  const leave = (): void => {
    isLeaving = true
    socket.disconnect()
    isLeaving = false
    flushed = Connection.of(socket).flush()
    redial = setTimeout(() => socket.connect(), socket.io.reconnectionDelay())
  }
  const join = (): SocketIoWire => {
    if (wire) return wire
    const joined = (wire = new SocketIoWire(socket, isSpread, host, leave))
    joined.start()
    return joined
  }
  // Events that a server sends early are emitted before `connect`.
  const hear = (event: string, ...args: unknown[]): void => void (socket.connected && join().hear(event, ...args))
  const onDisconnect = (reason: string): void => {
    const left = wire
    wire = undefined
    // What it could not write any more has failed, and must not go to the next connection.
    socket.sendBuffer = []
    left?.disconnected(reason)
    if (!isLeaving && isFollowing) onFailure({ message: reason })
  }
  const onFailure = ({ message }: { message: string }): void => {
    cause = message
    if (!socket.active || !socket.io.reconnection()) return giveUp()
    host.reconnecting(new IpcError('REMOTE_DISCONNECT', `Cannot reach ${url}: ${cause}`))
  }
  const giveUp = (): void => {
    stop()
    host.gaveUp(new IpcError('REMOTE_DISCONNECT', `Gave up on ${url}: ${cause}`))
  }
  const stop = (): void => {
    isFollowing = false
    wire?.close()
    clearTimeout(redial)
    socket.offAny(hear).off('connect', join).off('disconnect', onDisconnect).off('connect_error', onFailure)
    socket.io.off('reconnect_failed', giveUp)
    socket.disconnect()
  }

  socket.onAny(hear).on('connect', join).on('disconnect', onDisconnect).on('connect_error', onFailure)
  socket.io.on('reconnect_failed', giveUp)
  if (socket.connected) join()
  else if (!socket.active) socket.connect()
  return { address: url, close: async () => (stop(), flushed) }
}
