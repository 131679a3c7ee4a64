import { IpcError } from '../errors.js'
import { isRecord } from './json.js'
import { isBinary } from './payload.js'

/**
 * A small message can stand for a value in which one part has any number of places. Code that walks a value without
 * noting where it has been, as a validator does, would never finish. This throws if the walk would pass `limit` steps.
 */
export function checkWalk(root: unknown, limit: number): void {
  const steps = new Map<object, number>()
  const count = (value: unknown): number => {
    if (typeof value === 'string') return 1 + value.length
    if (!isRecord(value) || isBinary(value)) return 1
    let total = steps.get(value)
    if (total !== undefined) return total
    steps.set(value, (total = 1))
    const isList = value instanceof Set || value instanceof Map
    for (const part of isList ? (value as Iterable<unknown>) : Object.values(value)) total += count(part)
    steps.set(value, total)
    return total
  }
  if (count(root) > limit) {
    throw new IpcError('TOO_LARGE', `With each shared part counted in every place, the value is past ${limit} bytes`)
  }
}
