import type { AddressInfo, Socket } from 'node:net'
import { IpcError } from '../../shared/errors.js'
import { rejectUnknown } from '../settings.js'
import { OUR_FRAMES } from '../wire/frame-protocol.js'
import { StreamCarrier } from '../wire/stream-carrier.js'
import { dialSocket, isClient, keepDialing, type RoleOptions } from './dial.js'
import { listen, SocketServer } from './socket-server.js'
import { carrierTransport, type Carry, type Transport } from './transport.js'

export interface TcpOptions extends RoleOptions {
  /** A server may take 0, for any free port. */
  port: number
  /** @default '127.0.0.1' */
  host?: string
}

export interface TcpTarget {
  host: string
  port: number
}

export const TCP_KEYS = ['port', 'host', 'role', 'reconnect']

/** The same frames as `pipe`, on TCP. */
export function tcp(options: TcpOptions): Transport {
  rejectUnknown(options ?? {}, TCP_KEYS, 'tcp')
  return carrierTransport('tcp', OUR_FRAMES, carryOnTcp({ ...options }))
}

export function carryOnTcp(options: TcpOptions): Carry {
  return async (host, startSession) => {
    const speak = (socket: Socket, onAdmitted?: () => void): void =>
      void startSession(new StreamCarrier(host.settings, socket), onAdmitted)
    const dials = isClient(options, host)
    const target = tcpTarget(options, dials)
    if (dials) {
      return keepDialing(formatAddress(target), options, host, (signal, onConnected) =>
        dialSocket(target, signal, (socket) => speak(socket, onConnected)),
      )
    }
    const sockets = new SocketServer(host, speak)
    await listen(sockets.server, target)
    const { port } = sockets.server.address() as AddressInfo
    return { address: formatAddress({ ...target, port }), close: () => sockets.close() }
  }
}

export function tcpTarget({ port, host }: TcpOptions, dials: boolean): TcpTarget {
  if (!Number.isInteger(port) || port < (dials ? 1 : 0) || port > 0xffff) {
    throw new IpcError(
      'INVALID_ENDPOINT',
      `port must be a whole number from ${dials ? 1 : 0} to 65535, not ${String(port)}`,
    )
  }
  // An empty host would mean every interface.
  return { host: host || '127.0.0.1', port }
}

export function formatAddress({ host, port }: TcpTarget): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`
}

export function parseAddress(address: string): TcpTarget {
  const colon = address.lastIndexOf(':')
  return { host: address.slice(0, Math.max(colon, 0)).replace(/^\[|\]$/g, ''), port: Number(address.slice(colon + 1)) }
}
