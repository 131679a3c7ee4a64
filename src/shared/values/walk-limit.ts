import { IpcError } from '../errors.js'
import type { Codec } from './formats.js'
import { isRecord } from './json.js'
import { isBinary, type Payload } from './payload.js'

/** A walk that goes deeper would be about to overflow the stack. */
const DEEPEST = 2000

/**
 * A small message can stand for a value in which one part has any number of places. Code that walks a value without
 * noting where it has been, as a validator does, would never finish. It decodes with this, which throws if that walk
 * would pass `limit` steps.
 */
export function decodeToWalk(codec: Codec, payload: Payload, limit: number): unknown {
  const root = codec.decode(payload)
  const hasNul = typeof payload === 'string' ? payload.includes('\0') : payload.some((piece) => piece.includes(0))
  // Without annotations nothing is shared.
  if (hasNul) checkWalk(root, limit)
  return root
}

function checkWalk(root: unknown, limit: number): void {
  const steps = new Map<object, number>()
  const count = (value: unknown, depth: number): number => {
    if (typeof value === 'string') return 1 + value.length
    if (!isRecord(value) || isBinary(value)) return 1
    let total = steps.get(value)
    if (total !== undefined) return total
    if (depth > DEEPEST) throw new IpcError('INVALID_PAYLOAD', `Its references lead more than ${DEEPEST} levels deep`)
    steps.set(value, (total = 1))
    const isList = value instanceof Set || value instanceof Map
    for (const part of isList ? (value as Iterable<unknown>) : Object.values(value)) total += count(part, depth + 1)
    if (!Array.isArray(value)) for (const key of Object.keys(value)) total += key.length
    steps.set(value, total)
    return total
  }
  if (count(root, 0) > limit) {
    throw new IpcError('TOO_LARGE', `With each shared part counted in every place, the value is past ${limit} bytes`)
  }
}
