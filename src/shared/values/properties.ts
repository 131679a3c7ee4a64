import { MiB } from '../limits.js'
import { isIndex } from './kinds.js'
import { Refusal } from './paths.js'
import type { Payload } from './payload.js'

/*
 * An array, Map, Set, Date or RegExp may have properties of its own, as the result of `match` has. Its JSON has no
 * place for them, so each is a small value of its own in the annotations, which a helper may ignore.
 */

/** Each result of `matchAll` holds the whole text that was searched. */
const MOST_TEXT = 16 * MiB

export type PropertyWriter = (owner: object, key: string, maxDepth: number) => string

/** How deep a property may nest, if its owner may nest `maxDepth` levels. It also ends a cycle through a property. */
export function propertyDepth(maxDepth: number): number {
  return Math.min(maxDepth - 1, 4)
}

/** For one value. */
export function createPropertyWriter(encode: (value: unknown, maxDepth: number) => Payload): PropertyWriter {
  let room = MOST_TEXT
  return (owner, key, maxDepth) => {
    try {
      const text = encode(Reflect.get(owner, key), propertyDepth(maxDepth))
      if (typeof text === 'string' && (room -= text.length) >= 0) return text
    } catch {
      // The fix is the same, whatever the cause.
    }
    throw new Refusal(`the property "${key}"`, 'Send a copy such as [...array], or an object that holds both')
  }
}

export function defineProperty(owner: unknown, key: string, value: unknown): void {
  // A far index would make the array long at no cost to the sender.
  if (Array.isArray(owner) && isIndex(key)) throw new Error('a property is an index')
  Object.defineProperty(owner, key, { value, writable: true, enumerable: true, configurable: true })
}
