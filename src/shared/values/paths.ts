import { IpcError, messageOf } from '../errors.js'
import { isRecord } from './json.js'

/** The keys and indexes that lead from a value to one of its parts. */
export type Path = readonly (string | number)[]

/** Where a path leads in the JSON: `parent[key]`. */
export type Place = readonly [parent: Record<string, unknown>, key: string]

/** A reader that follows paths carelessly would reach a prototype through these, so they never stand bare in one. */
const RESERVED = /^(?:__proto__|constructor|prototype)$/
const SPECIAL = /[\\.]|^(?=(?:__proto__|constructor|prototype)$)/g
const STEP = /(?:\\(__proto__|constructor|prototype)|((?:[^\\.]|\\[\\.])*))(\.|$)/y

/** A key as one step of an annotation's path. */
export function toStep(key: string | number): string {
  return typeof key === 'number' ? String(key) : key.replace(SPECIAL, '\\$&')
}

/** Whether JSON text holds a path with such a key. Readers of the first release refuse those. */
export function hasReservedStep(json: string): boolean {
  return /\\(?:__proto__|constructor|prototype)[."]/.test(json)
}

/** Follows an annotation's path through own keys only. `passed` gathers the arrays and objects on the way. */
export function follow(start: Place, path: unknown, passed?: Set<unknown>): Place {
  if (typeof path !== 'string') throw new Error('a path is no string')
  return followKeys(start, splitPath(path), path, passed)
}

/** The last step of a property's path is its key, which the JSON lacks. */
export function followToOwner(start: Place, path: string): [owner: Place, key: string] {
  const keys = splitPath(path)
  const key = keys.pop() as string
  return [followKeys(start, keys, path), key]
}

function followKeys(start: Place, keys: string[], path: string, passed?: Set<unknown>): Place {
  let place = start
  for (const key of keys) {
    const part = valueAt(place)
    if (!isRecord(part) || !Object.hasOwn(part, key) || (key === 'length' && Array.isArray(part))) {
      throw new Error(`the JSON has nothing at ${JSON.stringify(path)}`)
    }
    passed?.add(part)
    place = [part, key]
  }
  return place
}

export function valueAt([parent, key]: Place): unknown {
  return parent[key]
}

function splitPath(path: string): string[] {
  if (!path.includes('\\')) return path.split('.').map(unreserved)
  const keys: string[] = []
  STEP.lastIndex = 0
  for (;;) {
    const [, reserved, key = '', dot] = STEP.exec(path) ?? []
    if (dot === undefined) throw new Error(`the path ${JSON.stringify(path)} has a stray backslash`)
    keys.push(reserved ?? unreserved(key.replace(/\\(.)/g, '$1')))
    if (dot === '') return keys
  }
}

function unreserved(key: string): string {
  if (RESERVED.test(key)) throw new Error(`a path holds the key ${key} without a backslash in front`)
  return key
}

/** A part that cannot cross. Whoever walks the value catches this, and knows where the part is. */
export class Refusal extends Error {
  readonly fix: string

  constructor(what: string, fix = '') {
    super(what)
    this.fix = fix
  }
}

/** Reading a part runs its getters, traps and `toJSON`, so `thrown` may be anything. */
export function cannotSend(thrown: unknown, path: Path, subject = 'Cannot send'): IpcError {
  const where = `payload${path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${key}`)).join('')}`
  const message =
    thrown instanceof Refusal
      ? `${subject} ${thrown.message} at ${where}${thrown.fix && `. ${thrown.fix}`}`
      : `Cannot encode the value at ${where}: ${messageOf(thrown)}`
  return new IpcError('INVALID_PAYLOAD', message, { path: [...path] })
}
