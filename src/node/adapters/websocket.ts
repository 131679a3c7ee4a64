import { isClient } from '../transports/dial.js'
import { carrierTransport, type Transport } from '../transports/transport.js'
import { OUR_FRAMES } from '../wire/frame-protocol.js'
import { dialWebSocket } from './websocket/client.js'
import { checkOptions, type WebSocketOptions } from './websocket/options.js'
import { PLAIN_MESSAGES } from './websocket/plain.js'
import { serveWebSockets } from './websocket/server.js'

export type { WebSocketOptions }

/** A WebSocket server or client, on the `ws` package. It carries our frames, or plain messages with `frames: false`. */
export function webSocket(options: WebSocketOptions): Transport {
  checkOptions(options)
  const role = options.url === undefined ? (options.server ? 'server' : options.role) : 'client'
  return carrierTransport('websocket', options.frames === false ? PLAIN_MESSAGES : OUR_FRAMES, async (host, start) =>
    (isClient({ role }, host) ? dialWebSocket : serveWebSockets)(options, host, start),
  )
}
