import { createHash, timingSafeEqual } from 'node:crypto'
import { Kind } from '../../shared/calls/message.js'
import { IpcError, messageOf } from '../../shared/errors.js'
import type { Limits } from '../../shared/limits.js'
import { TYPED_CODEC } from '../../shared/values/codec.js'
import { decodeError } from '../../shared/values/error-value.js'
import type { Payload } from '../../shared/values/payload.js'
import type { HeartbeatOptions } from './heartbeat.js'
import { readTypedBody, type TypedBody } from './typed-head.js'

const VERSION = 1
const HELLO_NAME = 'electron-native-ipc'

export const HANDSHAKE = { maxBytes: 4096, timeoutMs: 5000 } as const

export function hello(token: string | undefined): TypedBody {
  return { kind: Kind.hello, id: VERSION, name: HELLO_NAME, payload: JSON.stringify({ token: token ?? '' }) }
}

export function welcome({ maxMessageBytes, maxDepth }: Limits): TypedBody {
  const payload = JSON.stringify({
    maxMessageBytes: Math.min(maxMessageBytes, 0xffffffff),
    maxDepth: Math.min(maxDepth, 0xffffffff),
  })
  return { kind: Kind.welcome, id: VERSION, name: '', payload }
}

/** Throws unless this first frame is a hello that the app accepts. */
export function checkHello(handle: number, pieces: Buffer[], token: string | undefined): void {
  const body = tryRead(handle, pieces)
  if (body?.kind !== Kind.hello || body.name !== HELLO_NAME) throw notTyped('app', 'its first frame is no hello')
  if (body.id !== VERSION) {
    throw new IpcError(
      'PROTOCOL',
      `The helper speaks version ${body.id} of the typed protocol, and the app version ${VERSION}`,
    )
  }
  const given = field(body.payload, 'token')
  if (token !== undefined && !(typeof given === 'string' && timingSafeEqual(digest(given), digest(token)))) {
    throw new IpcError('FORBIDDEN', "The helper's token is wrong. Its hello must carry the value of NATIVE_IPC_TOKEN")
  }
}

/** Returns the app's limits from its first frame, or throws why it refused. */
export function readWelcome(handle: number, pieces: Buffer[]): Partial<Limits> {
  const body = tryRead(handle, pieces)
  if (body?.kind === Kind.refuse) throw decodeError(body.payload, TYPED_CODEC)
  if (body?.kind !== Kind.welcome) throw notTyped('helper', 'its first frame is no welcome')
  const limits: Partial<Limits> = {}
  for (const key of ['maxMessageBytes', 'maxDepth'] as const) {
    const value = field(body.payload, key)
    if (typeof value === 'number' && value >= 1) limits[key] = value
  }
  return limits
}

export function notTyped(side: 'app' | 'helper', cause: string): IpcError {
  return new IpcError(
    'PROTOCOL',
    side === 'app'
      ? `The helper does not speak the typed format: ${cause}. For a bare helper, set the endpoint's format to 'text', 'json' or 'bytes'. If it encrypts, set encryption`
      : `The app's endpoint does not speak the typed format: ${cause}`,
  )
}

export function frozen({ misses, intervalMs }: HeartbeatOptions): IpcError {
  return new IpcError(
    'TIMEOUT',
    `The helper is frozen: it answered none of ${misses} pings, ${intervalMs} ms apart. A handler that blocks Node's event loop or holds Python's interpreter lock cannot answer: move that work to a worker or another process, or raise spawn.heartbeat.misses. If it was paused in a debugger, start the app with NATIVE_IPC_DEBUG=1, or set spawn.heartbeat to false`,
  )
}

function tryRead(handle: number, pieces: Buffer[]): TypedBody | undefined {
  try {
    return handle === 0 ? readTypedBody(pieces) : undefined
  } catch {
    return undefined
  }
}

function field(payload: Payload, key: string): unknown {
  let fields: unknown
  try {
    fields = TYPED_CODEC.decode(payload)
  } catch (thrown) {
    throw new IpcError('PROTOCOL', `The handshake cannot be read: ${messageOf(thrown)}`)
  }
  return typeof fields === 'object' && fields !== null ? (fields as Record<string, unknown>)[key] : undefined
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest()
}
