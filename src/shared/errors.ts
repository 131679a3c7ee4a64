/** The codes that this package raises. A handler may throw any other. */
export type IpcErrorCode =
  | 'REMOTE_DISCONNECT'
  | 'LOCAL_DISCONNECT'
  | 'TIMEOUT'
  | 'ABORTED'
  | 'FORBIDDEN'
  | 'UNKNOWN_CHANNEL'
  | 'UNSUPPORTED'
  | 'INVALID_PAYLOAD'
  | 'TOO_LARGE'
  | 'BUSY'
  | 'PROTOCOL'
  | 'INVALID_ENDPOINT'
  | 'ENDPOINT_IN_USE'
  | 'HELPER_FAILED'
  | 'REMOTE_ERROR'

/** An `IpcError` as a plain object, which is how `window.ipc` rejects. */
export interface IpcFailure {
  readonly name: 'IpcError'
  readonly code: IpcErrorCode | (string & {})
  readonly message: string
  readonly data: unknown
}

export class IpcError extends Error implements IpcFailure {
  override readonly name = 'IpcError'
  readonly code: IpcFailure['code']
  readonly data: unknown

  constructor(code: IpcFailure['code'], message: string, data?: unknown) {
    super(message)
    this.code = code
    this.data = data
  }
}

/** Makes an error of anything thrown, keeping its `code`, `message` and `data`. */
export function toIpcError(thrown: unknown, fallback: IpcErrorCode = 'REMOTE_ERROR'): IpcError {
  try {
    return readThrown(thrown, fallback)
  } catch {
    // A getter or a proxy threw. This runs in catch blocks, so it must not.
    return new IpcError(fallback, 'An unreadable object was thrown')
  }
}

function readThrown(thrown: unknown, fallback: IpcErrorCode): IpcError {
  if (thrown instanceof IpcError) return thrown
  if (typeof thrown !== 'object' || thrown === null) {
    return new IpcError(
      fallback,
      typeof thrown === 'string' && thrown ? thrown : `${String(thrown) || '""'} was thrown`,
    )
  }
  const { code, message, data } = thrown as Partial<Record<keyof IpcFailure, unknown>>
  // A DOMException's number is a relic, not a code that its thrower chose.
  const isOwnCode =
    typeof code === 'string' ? code !== '' : typeof code === 'number' && !(thrown instanceof DOMException)
  const error = new IpcError(
    isOwnCode ? String(code) : fallback,
    typeof message === 'string' ? message : 'An object without a message was thrown',
    data,
  )
  error.cause = thrown
  return error
}

export function messageOf(thrown: unknown): string {
  return toIpcError(thrown).message
}

/** The same error, with the channel in front of its message. */
export function inChannel(channel: string, thrown: unknown): IpcError {
  const error = toIpcError(thrown)
  if (!channel) return error
  const named = new IpcError(error.code, `${channel}: ${error.message}`, error.data)
  if (error.cause !== undefined) named.cause = error.cause
  return named
}

export function toFailure({ code, message, data }: IpcFailure): IpcFailure {
  return { name: 'IpcError', code, message, data }
}

export function tooLarge(bytes: number, limit: number): IpcError {
  return new IpcError(
    'TOO_LARGE',
    `${bytes} bytes is past the limit of ${limit}. Raise maxMessageBytes, or use a stream`,
  )
}

const CAUSE_LENGTH = 2000

/** What led to an error, as one text for a log. */
export function causeOf(error: IpcError): string | undefined {
  const causes: string[] = []
  try {
    // `toIpcError` keeps what was thrown as the cause, which adds nothing to the message.
    let { cause } = error
    if (isObject(cause) && error.message.endsWith(messageOf(cause))) ({ cause } = cause)
    for (; cause !== undefined && causes.length < 8; cause = isObject(cause) ? cause.cause : undefined) {
      causes.push(summarize(cause).slice(0, CAUSE_LENGTH))
    }
  } catch {
    causes.push('an unreadable object')
  }
  return causes.length > 0 ? causes.join(', caused by ') : undefined
}

function summarize(cause: unknown): string {
  if (!isObject(cause)) return String(cause)
  const { name = 'Error', code, message, errors } = cause
  // Only its start is kept, and with shared parts a small value can be endless as text.
  let room = CAUSE_LENGTH
  if (typeof message !== 'string') return JSON.stringify(cause, (_key, part: unknown) => (room-- > 0 ? part : null))
  const label = code === undefined ? String(name) : `${String(name)} [${String(code)}]`
  // Node's failed connections are an AggregateError with no message of its own.
  const parts = Array.isArray(errors) ? errors.map(messageOf) : []
  return `${label}: ${[message, ...parts].filter(Boolean).join('; ')}`
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null
}
