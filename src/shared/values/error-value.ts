import { causeOf, IpcError, messageOf, toIpcError } from '../errors.js'
import type { Codec } from './formats.js'
import { isRecord, readJson } from './json.js'
import { copyRange, type Payload, toPieces } from './payload.js'
import { decodeTyped, FIELDS_ONLY, splitValue } from './typed.js'
import { writeJson } from './write-json.js'

/** The reader that first took the error has checked its depth. */
const ANY_DEPTH = 1000

/**
 * Errors whose data holds classes that only the two ends know. Main passes such an error on as it came, as long as
 * it still encodes to `unedited`.
 */
const originals = new WeakMap<IpcError, { payload: Payload; unedited: Payload }>()

/** The cause is for main's log, so a page is never told it. */
export function encodeError(error: IpcError, typed: Codec, tellsCause = false): Payload {
  const { code, message, data } = error
  const cause = tellsCause ? causeOf(error) : undefined
  try {
    const payload = typed.encode({ code, message, ...(data !== undefined && { data }), ...(cause && { cause }) })
    const original = originals.get(error)
    return original && isSame(payload, original.unedited) ? original.payload : payload
  } catch (thrown) {
    const told = `${message} (its data was left out: ${messageOf(thrown)})`
    return JSON.stringify({ code: String(code), message: told, cause })
  }
}

export function decodeError(payload: Payload, typed: Codec): IpcError {
  try {
    return fromFields(typed.decode(payload))
  } catch {
    // Its code and message matter more than the types in its data.
  }
  try {
    const error = fromFields(withoutTypes(payload, typed))
    originals.set(error, { payload: withoutCause(payload), unedited: encodeError(error, typed) })
    return error
  } catch (thrown) {
    return new IpcError('INVALID_PAYLOAD', `The call failed, and its error cannot be read: ${messageOf(thrown)}`)
  }
}

function fromFields(fields: unknown): IpcError {
  const { code, message, data } = toIpcError(fields)
  const error = new IpcError(code, message, data)
  if (isRecord(fields) && typeof fields.cause === 'string') error.cause = fields.cause
  return error
}

function withoutTypes(payload: Payload, typed: Codec): unknown {
  const json = typed.decode(splitValue(payload).json)
  try {
    return decodeTyped(payload, ANY_DEPTH, FIELDS_ONLY)
  } catch {
    return json
  }
}

function withoutCause(payload: Payload): Payload {
  const { json, annotations, pieces, binaryStart } = splitValue(payload)
  const fields = readJson(json, ANY_DEPTH)
  if (!isRecord(fields) || typeof fields.cause !== 'string') return payload
  const text = `${writeJson({ ...fields, cause: undefined }, ANY_DEPTH)}\0${annotations}\0`
  return [...toPieces(text), copyRange(pieces).subarray(binaryStart)]
}

function isSame(one: Payload, other: Payload): boolean {
  const [a, b] = [copyRange(toPieces(one)), copyRange(toPieces(other))]
  return a.length === b.length && a.every((byte, index) => byte === b[index])
}
