import { IpcError, messageOf } from '../errors.js'

type Tree = Record<string, unknown>

/** Whether `JSON.stringify` and `JSON.parse` give this value back as it is, within `maxDepth` levels. */
export function isPlainJson(value: unknown, maxDepth: number): boolean {
  try {
    return isPlain(value, maxDepth, undefined)
  } catch {
    // A getter threw. The slower way will say where.
    return false
  }
}

/** `seen` is made only once an object is found inside the root, since most small values have none. */
function isPlain(value: unknown, depth: number, seen: Set<unknown> | undefined): boolean {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return true
  if (typeof value === 'number') return Math.abs(value) <= Number.MAX_SAFE_INTEGER && !Object.is(value, -0)
  if (typeof value !== 'object' || depth < 1 || (value as Tree).toJSON !== undefined) return false
  // An object in two places would come back as two.
  if (seen && seen.size === seen.add(value).size) return false
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) {
      const item: unknown = value[index]
      if (!isPlain(item, depth - 1, typeof item === 'object' ? (seen ??= new Set()) : seen)) return false
    }
    return Object.values(value).length === value.length
  }
  const prototype: unknown = Object.getPrototypeOf(value)
  if (prototype !== Object.prototype && prototype !== null) return false
  for (const key in value) {
    const item = (value as Tree)[key]
    if (!isPlain(item, depth - 1, typeof item === 'object' ? (seen ??= new Set()) : seen)) return false
  }
  return true
}

/** An object or an array. */
export function isRecord(value: unknown): value is Tree {
  return typeof value === 'object' && value !== null
}

export function tooDeep(maxDepth: number): IpcError {
  return new IpcError(
    'INVALID_PAYLOAD',
    `The value nests deeper than ${maxDepth} levels. Flatten it, or raise maxDepth`,
  )
}

/** The error for a value that was too much for the engine's stack or its strings, if that is what was thrown. */
export function overflow(thrown: unknown, maxDepth: number): IpcError | undefined {
  if (!(thrown instanceof RangeError)) return undefined
  if (thrown.message.includes('call stack')) return tooDeep(maxDepth)
  if (!thrown.message.includes('string length')) return undefined
  return new IpcError('TOO_LARGE', 'The value is too large to write as one message. Use a stream')
}

/** Reads JSON as native code writes it. Nothing but white space is `undefined`. */
export function readJson(source: string, maxDepth: number): unknown {
  let end = source.length
  while (end > 0 && ' \t\r\n\0'.includes(source.charAt(end - 1))) end--
  const text = source.slice(source.charCodeAt(0) === 0xfeff ? 1 : 0, end)
  if (text === '') return undefined
  let value: unknown
  try {
    value = JSON.parse(text)
  } catch (thrown) {
    throw new IpcError('INVALID_PAYLOAD', `The payload is not JSON: ${messageOf(thrown)}`)
  }
  if (isExact(value, maxDepth)) return value
  return restoreIntegers(value, JSON.parse(quoteLongIntegers(text)), maxDepth, maxDepth)
}

/** Whether parsed JSON is within `depth` levels, and has no number that parsing may have rounded. */
function isExact(json: unknown, depth: number): boolean {
  if (typeof json === 'number') return Math.abs(json) <= Number.MAX_SAFE_INTEGER
  if (typeof json !== 'object' || json === null) return true
  if (depth < 1) return false
  if (Array.isArray(json)) {
    for (let index = 0; index < json.length; index++) if (!isExact(json[index], depth - 1)) return false
  } else for (const key in json) if (!isExact((json as Tree)[key], depth - 1)) return false
  return true
}

/** `JSON.parse` rounds long integers, so a second reading has them as strings. The text is known to be JSON. */
function quoteLongIntegers(text: string): string {
  let isInString = false
  return text.replace(/\\.|"|-?\d[\d.eE+-]*/g, (token) => {
    if (token === '"') isInString = !isInString
    return !isInString && /^-?\d{16,}$/.test(token) ? `"${token}"` : token
  })
}

function restoreIntegers(value: unknown, quoted: unknown, depth: number, maxDepth: number): unknown {
  if (typeof value === 'number') {
    if (typeof quoted === 'string' && !Number.isSafeInteger(value)) return BigInt(quoted)
    if (!Number.isFinite(value)) throw new IpcError('INVALID_PAYLOAD', 'The JSON holds a number too large for a double')
  } else if (typeof value === 'object' && value !== null) {
    if (depth < 1) throw tooDeep(maxDepth)
    for (const [key, child] of Object.entries(value)) {
      ;(value as Tree)[key] = restoreIntegers(child, (quoted as Tree)[key], depth - 1, maxDepth)
    }
  }
  return value
}
