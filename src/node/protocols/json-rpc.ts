import { invalid, rejectUnknown } from '../settings.js'
import { asProtocol, type Protocol } from '../transports/transport.js'
import type { Dialect, DialectHost } from './dialect.js'
import { type Framing, resolveFraming } from './framing.js'
import { JsonRpcDialect } from './json-rpc-dialect.js'
import { Translator } from './translator.js'

export interface JsonRpcOptions {
  /** @default 'lines'; on a WebSocket, each message is a body */
  framing?: Framing
  /** Whose notification cancels a call, in both directions. @default false */
  cancel?: 'lsp' | 'mcp' | false
}

/** JSON-RPC 2.0. A call's payload is its `params`, and an event is a notification. */
export function jsonRpc(options: JsonRpcOptions = {}): Protocol {
  rejectUnknown(options, ['framing', 'cancel'], 'jsonRpc')
  const { cancel = false } = options
  if (cancel !== false && cancel !== 'lsp' && cancel !== 'mcp') {
    throw invalid(`cancel is 'lsp', 'mcp' or false, not ${String(cancel)}`)
  }
  const framing = resolveFraming(options.framing)
  const dialect = (host: DialectHost): Dialect => new JsonRpcDialect(host, cancel)
  return asProtocol({
    formats: ['json'],
    hasFrames: false,
    hasNames: true,
    canCall: true,
    canEncrypt: false,
    speak: (session, carrier) => new Translator(session, carrier, { body: 'json', framing, dialect }),
  })
}
