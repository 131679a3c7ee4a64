import type { Socket } from 'node:net'
import { WebSocket } from 'ws'
import { keepDialing } from '../../transports/dial.js'
import { formatAddress, tcpTarget } from '../../transports/tcp.js'
import type { OpenTransport, StartSession, TransportHost } from '../../transports/transport.js'
import { carryOn, socketOptions } from './carrier.js'
import type { WebSocketOptions } from './options.js'

const HANDSHAKE_TIMEOUT_MS = 10_000

export function dialWebSocket(options: WebSocketOptions, host: TransportHost, start: StartSession): OpenTransport {
  const { port = NaN, path = '/', protocols = [], headers, tls } = options
  const url = options.url ?? `ws://${formatAddress(tcpTarget({ ...options, port }, true))}${path}`
  const dial = (signal: AbortSignal, onConnected: () => void): Promise<void> =>
    new Promise((resolve, reject) => {
      const ws = new WebSocket(url, [...protocols], {
        ...tls,
        ...socketOptions(options, host.settings),
        headers,
        handshakeTimeout: HANDSHAKE_TIMEOUT_MS,
      })
      let hangUp = (): void => ws.terminate()
      const stop = (): void => hangUp()
      let failure: Error | undefined
      signal.addEventListener('abort', stop)
      ws.once('upgrade', ({ socket }: { socket: Socket }) => {
        ws.once('open', () => (hangUp = carryOn(ws, socket, options, host, start, onConnected)))
      })
      ws.on('error', (error) => (failure = error))
      ws.once('close', () => {
        signal.removeEventListener('abort', stop)
        if (failure) reject(failure)
        else resolve()
      })
    })
  return keepDialing(url, options, host, dial)
}
