import { IpcError, messageOf } from '../../shared/errors.js'
import { isThenable } from '../../shared/listeners.js'
import { isRecord } from '../../shared/values/json.js'
import { invalid, rejectUnknown } from '../settings.js'
import { asProtocol, type Protocol } from '../transports/transport.js'
import { BODY_TYPES } from './bodies.js'
import type { Dialect, DialectHost, Message } from './dialect.js'
import { type Framing, resolveFraming } from './framing.js'
import { Translator } from './translator.js'

/** As `encode` gets it: the app's own calls have numbers as their IDs. */
type Outgoing<Value> =
  | Exclude<Message<Value>, { kind: 'call' | 'cancel' }>
  | { kind: 'call'; id: number; name: string; value: Value; stream?: boolean }
  | { kind: 'cancel'; id: number }

interface Shapes<Written, Read, Value = unknown> {
  /** @default 'lines'; on a WebSocket, each message is a body */
  framing?: Framing
  /** `undefined` means that the protocol cannot say it: a call or send gets `UNSUPPORTED`, and a cancel is dropped. */
  encode(message: Outgoing<Value>): Written | undefined
  /** `undefined` is for what is no message, and goes to `onLog`. */
  decode(body: Read): Message | readonly Message[] | undefined
}

/**
 * `body` is what `encode` returns and `decode` gets. `Body` is the type of the helper's JSON, and `Value` that of
 * the app's payloads.
 */
export type ProtocolOptions<Body = unknown, Value = unknown> =
  | ({ body?: 'json' } & Shapes<unknown, Body, Value>)
  | ({ body: 'text' } & Shapes<string, string, Value>)
  | ({ body: 'bytes' } & Shapes<Uint8Array, Buffer, Value>)

/** A helper's own protocol, from two functions. */
export function defineProtocol<Body = unknown, Value = unknown>(options: ProtocolOptions<Body, Value>): Protocol {
  rejectUnknown(options, ['framing', 'body', 'encode', 'decode'], 'defineProtocol')
  const { body = 'json' } = options
  if (!BODY_TYPES.includes(body)) throw invalid(`body is 'json', 'text' or 'bytes', not ${String(body)}`)
  if (typeof options.encode !== 'function' || typeof options.decode !== 'function') {
    throw invalid('defineProtocol needs the functions encode and decode')
  }
  const framing = resolveFraming(options.framing)
  const dialect = (host: DialectHost): Dialect => dialectOf(options, host)
  return asProtocol({
    // Typed, so that bytes and dates reach `encode` as they were given.
    formats: ['typed'],
    hasFrames: false,
    hasNames: true,
    canCall: true,
    canStream: true,
    canEncrypt: false,
    speak: (session, carrier) => new Translator(session, carrier, { body, framing, dialect }),
  })
}

function dialectOf(shapes: Shapes<unknown, unknown>, host: DialectHost): Dialect {
  return {
    say(message): boolean {
      let body: unknown
      try {
        body = refusePromise(shapes.encode(message as Outgoing<unknown>))
      } catch (thrown) {
        const error = new IpcError('INVALID_PAYLOAD', `The protocol's encode failed: ${messageOf(thrown)}`)
        error.cause = thrown
        throw error
      }
      if (body !== undefined) host.write(body)
      return body !== undefined
    },
    hear: (body) =>
      [refusePromise(shapes.decode(body))]
        .flat()
        .flatMap((found) => (found === undefined || found === null ? [] : checkMessage(found))),
  }
}

function refusePromise(value: unknown): unknown {
  if (!isThenable(value)) return value
  value.then(undefined, () => {})
  throw new Error('it returned a promise. It must be synchronous, which keeps messages in order')
}

function checkMessage(message: unknown): Message {
  const { kind, id, name, value, error, stream } = isRecord(message) ? message : ({} as Record<string, unknown>)
  const given = id as Extract<Message, { kind: 'call' }>['id']
  switch (kind) {
    case 'result':
    case 'item':
      return { kind, id: given, value }
    case 'error': {
      const { code, message: text = 'The helper gave no reason', data } = isRecord(error) ? error : { message: error }
      const reason = typeof text === 'string' ? text : JSON.stringify(text)
      return { kind, id: given, error: { code: code?.toString(), message: reason, data } }
    }
    case 'cancel':
      return { kind, id: given }
    case 'call':
    case 'event':
      if (typeof name !== 'string') throw new Error(`the name of a ${kind} is a string, not ${typeof name}`)
      return kind === 'event' ? { kind, name, value } : { kind, id: given, name, value, stream: stream === true }
    default:
      throw new Error(`a message's kind is call, event, result, item, error or cancel, not ${String(kind)}`)
  }
}
