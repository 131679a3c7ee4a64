import { Refusal } from './paths.js'

/*
 * What kind of thing an object is. `instanceof` fails for one from another frame, and the tag fails for a proxy or for
 * a subclass that has its own, so both are asked.
 */

const WITHOUT_FIELDS = { Date, Map, Set, RegExp }
const BUILT_INS = Object.entries({ ...WITHOUT_FIELDS, Error, URL })
const MOST_HOLES = 2 ** 21

export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1)
}

/** The name of the built-in class that an object belongs to, if it is one that can cross; else its tag. */
export function kindOf(value: object): string {
  for (const [name, builtIn] of BUILT_INS) if (value instanceof builtIn) return name
  const tag = tagOf(value)
  return tag === 'DOMException' ? 'Error' : tag
}

/** An object literal of any realm, or one without a prototype. */
export function isPlainObject(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value)
  if (prototype === Object.prototype || prototype === null) return true
  return Object.getPrototypeOf(prototype) === null && tagOf(value) === 'Object'
}

/** Whether an object keeps its state out of reach, as those of the language and the DOM do, and not in its fields. */
export function isPlatformObject(value: object): boolean {
  if ('BYTES_PER_ELEMENT' in value) return true
  for (let owner: unknown = value; owner !== null; owner = Object.getPrototypeOf(owner)) {
    const tag = Object.getOwnPropertyDescriptor(owner, Symbol.toStringTag)
    // The platform's tags are read-only. A class of the user's has a getter or a field, or only extends EventTarget.
    if (tag) return tag.value === 'EventTarget' ? classOf(value) === 'EventTarget' : tag.writable === false
  }
  return tagOf(value) !== 'Object'
}

export function classOf(value: object): string {
  const prototype = Object.getPrototypeOf(value) as object | null
  return prototype && Object.hasOwn(prototype, 'constructor') ? prototype.constructor.name : ''
}

/** The keys of an array that are no indexes. Throws if writing its holes would take too long. */
export function namesOfArray(array: readonly unknown[]): string[] {
  const count = Object.values(array).length
  if (array.length - count > MOST_HOLES) throw new Refusal('an array with millions of holes', 'Use a Map')
  if (count === array.length && !array.includes(undefined)) return []
  return Object.keys(array).filter((key) => !isIndex(key))
}

export function isIndex(key: string): boolean {
  return String(Number(key) >>> 0) === key
}

/** The own properties of a Date, Map, Set or RegExp. Those of a look-alike, such as MobX's map, are its machinery. */
export function namesOfBuiltIn(value: object, kind: string): string[] {
  if (kind !== 'Date' && kind !== 'Map' && kind !== 'Set' && kind !== 'RegExp') return []
  return value instanceof WITHOUT_FIELDS[kind] || classOf(value) === kind ? Object.keys(value) : []
}
