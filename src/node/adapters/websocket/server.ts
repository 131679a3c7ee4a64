import { createServer, type IncomingMessage, type Server } from 'node:http'
import type { Socket } from 'node:net'
import type { Duplex } from 'node:stream'
import { Server as TlsServer } from 'node:tls'
import { type VerifyClientCallbackAsync, WebSocketServer } from 'ws'
import { IpcError } from '../../../shared/errors.js'
import { inUse, listen } from '../../transports/socket-server.js'
import { tcpTarget } from '../../transports/tcp.js'
import type { OpenTransport, StartSession, TransportHost } from '../../transports/transport.js'
import { endSocket, whenClosed } from '../../wire/sockets.js'
import { addressOf } from '../common/http-address.js'
import { originGuard } from '../common/origins.js'
import { carryOn, socketOptions } from './carrier.js'
import type { WebSocketOptions } from './options.js'

type Upgrade = (request: IncomingMessage, socket: Duplex, head: Buffer) => void

export async function serveWebSockets(
  options: WebSocketOptions,
  host: TransportHost,
  start: StartSession,
): Promise<OpenTransport> {
  const { path, protocols = [] } = options
  const server = options.server ?? (await ownServer(options, host))
  const handshakes = new WebSocketServer({
    ...socketOptions(options, host.settings),
    noServer: true,
    clientTracking: false,
    verifyClient: verifier(options, host),
    handleProtocols: (offered) => protocols.find((name) => offered.has(name)) ?? false,
  })
  const connections = new Map<Duplex, () => void>()
  const unroute = route(server, path, (request, socket, head) =>
    handshakes.handleUpgrade(request, socket, head, (ws) => {
      socket.once('close', () => connections.delete(socket))
      connections.set(socket, carryOn(ws, socket as Socket, options, host, start))
    }),
  )
  const address = await addressOf(server, host)
  return {
    address: `${address ? `${server instanceof TlsServer ? 'wss' : 'ws'}://${address}` : ''}${path ?? '/'}`,
    async close(): Promise<void> {
      unroute()
      if (!options.server) server.close().closeAllConnections()
      for (const hangUp of connections.values()) hangUp()
      await Promise.all([...connections.keys()].map(whenClosed))
    },
  }
}

async function ownServer({ port = NaN, host: name }: WebSocketOptions, host: TransportHost): Promise<Server> {
  const server = createServer((_request, response) => response.writeHead(426, { Upgrade: 'websocket' }).end())
  await listen(server, tcpTarget({ port, host: name }, false))
  return server.on('error', (error) => host.report(error))
}

function verifier({ origins, protocols = [] }: WebSocketOptions, host: TransportHost): VerifyClientCallbackAsync {
  const checkOrigin = originGuard(origins)
  return ({ origin, req: { headers } }, done) => {
    const offered = headers['sec-websocket-protocol']?.split(',').map((name) => name.trim()) ?? []
    // Version 8 of the protocol has its origin in another header, which `origin` is then taken from.
    let refusal = checkOrigin(headers.origin) ?? checkOrigin(origin)
    if (protocols.length > 0 && !protocols.some((name) => offered.includes(name))) {
      refusal ??= new IpcError('PROTOCOL', `A handshake was refused: it offers none of ${protocols.join(', ')}`)
    }
    done(!refusal, refusal?.code === 'FORBIDDEN' ? 403 : 400)
    if (refusal) host.faulted(refusal)
  }
}

/** Endpoints that share a server share one listener, so that a path which none of them has still gets an answer. */
const routers = new WeakMap<object, { paths: Map<string | undefined, Upgrade>; listener: Upgrade }>()

function route(server: Server, path: string | undefined, upgrade: Upgrade): () => void {
  let router = routers.get(server)
  if (!router) {
    const paths = new Map<string | undefined, Upgrade>()
    const listener: Upgrade = (request, socket, head) => {
      const found = paths.get(request.url?.split('?')[0]) ?? paths.get(undefined)
      if (found) return found(request, socket, head)
      if (server.listenerCount('upgrade') > 1) return
      socket.on('error', () => {}).write('HTTP/1.1 404 Not Found\r\nConnection: close\r\n\r\n')
      endSocket(socket)
    }
    routers.set(server, (router = { paths, listener }))
  }
  const { paths, listener } = router
  if (paths.has(path)) throw inUse(`The WebSocket path ${path ?? '/'} of this server`)
  if (paths.size === 0) server.on('upgrade', listener)
  paths.set(path, upgrade)
  return () => {
    paths.delete(path)
    if (paths.size === 0) server.off('upgrade', listener)
  }
}
