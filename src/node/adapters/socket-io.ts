import type { Namespace } from 'socket.io'
import type { Socket } from 'socket.io-client'
import { invalid, rejectUnknown, stringList } from '../settings.js'
import { type Abilities, defineTransport, type Transport } from '../transports/transport.js'
import { originGuard } from './common/origins.js'
import { checkClient, followClient } from './socket-io/client.js'
import { serveNamespace } from './socket-io/namespace.js'

// Described by shape, so that using one of the two packages does not need the types of the other.

/** What `io.of(name)` returns in `socket.io`. */
interface ServerNamespace {
  readonly name: string
  readonly server: object
  readonly sockets: ReadonlyMap<string, unknown>
}

/** What `io(url)` returns in `socket.io-client`. */
interface ClientSocket {
  readonly io: object
  readonly connected: boolean
}

export interface SocketIoOptions {
  /**
   * Events with several arguments, or `true` for all. Their payload is the array of arguments, and so is the result
   * that their ack carries. Any other event has one argument at most, which is its payload.
   */
  spread?: readonly string[] | boolean
  /** For a namespace: the `Origin` headers that it accepts. A handshake with none is always accepted. @default none */
  origins?: readonly string[]
}

const SOCKET_IO: Abilities = { formats: ['typed'], hasFrames: false, hasNames: true, canCall: true, canEncrypt: false }

/** One Socket.IO namespace, as its server or as its client. Events are channel names, and acks are calls. */
export function socketIo(target: ServerNamespace | ClientSocket, options: SocketIoOptions = {}): Transport {
  rejectUnknown(options, ['spread', 'origins'], 'socketIo')
  const { spread = false, origins } = options
  const names = new Set(typeof spread === 'boolean' ? [] : stringList('spread', spread))
  const isSpread = (name: string): boolean => spread === true || names.has(name)
  const checkOrigin = originGuard(origins)
  const transport = { name: 'socket-io', protocol: SOCKET_IO }
  if ((target as Partial<ServerNamespace> | undefined)?.sockets instanceof Map) {
    const namespace = target as Namespace
    return defineTransport({ ...transport, open: (host) => serveNamespace(namespace, isSpread, checkOrigin, host) })
  }
  if (typeof (target as Partial<Socket> | undefined)?.io?.reconnection !== 'function') {
    throw invalid("socketIo takes a namespace, such as io.of('/'), or a socket of socket.io-client")
  }
  const socket = target as Socket
  checkClient(socket)
  return defineTransport({ ...transport, open: async (host) => followClient(socket, isSpread, host) })
}
