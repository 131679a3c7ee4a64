import { IpcError } from '../errors.js'
import type { BinaryReader, BinaryRef } from './binary.js'
import { isRecord } from './json.js'
import { follow, followToOwner, type Place, valueAt } from './paths.js'
import { defineProperty } from './properties.js'
import type { Classes } from './typed.js'

type Fields = Record<string, unknown>

const ERRORS = new Map<unknown, ErrorConstructor>(
  Object.entries({ EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError }),
)

/**
 * Turns parsed JSON into the value that its annotations describe, in place. A Set, a Map, an Error or an instance is
 * first made empty, and filled from its JSON once every repeat has been joined, so that a cycle may pass through it.
 */
export class AnnotationReader {
  readonly #classes: Classes
  readonly #binary: BinaryReader
  readonly #fills: (() => void)[] = []

  constructor(classes: Classes, binary: BinaryReader) {
    this.#classes = classes
    this.#binary = binary
  }

  read(json: unknown, meta: Fields, decode: (property: string) => unknown): unknown {
    const { values, copies, referentialEqualities = copies, holes = [], properties = {} } = meta
    const root: Place = [{ json }, 'json']
    // Paths lead through the JSON as written, so these are followed before it changes.
    const groups = findRepeats(root, referentialEqualities)
    const gaps = listOf(holes).map((path) => follow(root, path))
    const owned = Object.entries(fieldsOf(properties)).map(
      ([path, text]) => [...followToOwner(root, path), text] as const,
    )
    if (values !== undefined) this.#apply(root, values)
    for (const [home, places] of groups) for (const [parent, key] of places) parent[key] = valueAt(home)
    for (const [parent, key] of gaps) if (Array.isArray(parent)) delete parent[key]
    for (const fill of this.#fills) fill()
    for (const [owner, key, text] of owned) defineProperty(valueAt(owner), key, decode(textOf(text)))
    return valueAt(root)
  }

  #apply(place: Place, tree: unknown): void {
    const inner: unknown = Array.isArray(tree) ? tree[1] : tree
    const firstFill = this.#fills.length
    if (inner !== undefined) {
      const fields = fieldsOf(inner)
      const paths = Object.keys(fields)
      const places = paths.map((path) => follow(place, path))
      paths.forEach((path, index) => this.#apply(places[index] as Place, fields[path]))
    }
    if (!Array.isArray(tree)) return
    const type: unknown = tree[0]
    // A transformer reads its JSON at once.
    if (Array.isArray(type) && type[0] === 'custom') for (const fill of this.#fills.splice(firstFill)) fill()
    place[0][place[1]] = this.#lift(valueAt(place), type)
  }

  #lift(json: unknown, type: unknown): unknown {
    if (Array.isArray(type)) {
      const [kind, name] = type.map(textOf) as [string, string]
      if (kind === 'custom' && name === 'binary') return this.#binary.read(fieldsOf(json) as BinaryRef)
      if (kind !== 'class') return this.#classes.lift(json, [kind, name])
      const fields = fieldsOf(json)
      const instance = this.#classes.create(name)
      return instance ? this.#later(instance, () => assign(instance, fields)) : fields
    }
    switch (type) {
      case 'undefined':
      case 'shared':
        return undefined
      case 'bigint':
        if (!/^-?\d+$/.test(String(json))) throw new Error('a bigint is not decimal digits')
        return BigInt(String(json))
      case 'number':
        if (json !== 'NaN' && Number.isNaN(Number(json))) throw new Error('a number is not NaN, ±Infinity or -0')
        return Number(json)
      case 'Date': {
        const time = Date.parse(textOf(json))
        if (Number.isNaN(time)) throw new Error('a Date is not ISO 8601')
        return new Date(time)
      }
      case 'regexp': {
        const text = textOf(json)
        return new RegExp(text.slice(1, text.lastIndexOf('/')), text.slice(text.lastIndexOf('/') + 1))
      }
      case 'URL':
        return new URL(textOf(json))
      case 'set': {
        const set = new Set()
        return this.#later(set, () => listOf(json).forEach((member) => set.add(member)))
      }
      case 'map': {
        const map = new Map()
        return this.#later(map, () => listOf(json).forEach((entry) => map.set(listOf(entry)[0], listOf(entry)[1])))
      }
      case 'Error': {
        const error = createError(fieldsOf(json))
        return this.#later(error, () => fillError(error, fieldsOf(json)))
      }
    }
    throw new Error(`the type ${JSON.stringify(type)} is unknown`)
  }

  #later(shell: object, fill: () => void): object {
    this.#fills.push(fill)
    return shell
  }
}

/** The home of each part that has several places, and those places. */
function findRepeats(root: Place, equalities: unknown): [home: Place, places: Place[]][] {
  const [ofRoot = [], others = {}] = Array.isArray(equalities) ? (equalities as unknown[]) : [[], equalities]
  const passed = new Set<unknown>()
  const find = (path: unknown): Place => follow(root, path, passed)
  const groups = [[root, ...listOf(ofRoot).map(find)]]
  for (const [path, paths] of Object.entries(fieldsOf(others))) groups.push([path, ...listOf(paths)].map(find))
  return groups.map((places) => {
    // superjson names the shortest path first, which may hold a copy. Only the home has other paths leading through it.
    const home =
      places.find((place) => passed.has(valueAt(place))) ?? places.find((place) => valueAt(place) !== null) ?? places[0]
    const type = typeof valueAt(home as Place)
    if (places.some((place) => valueAt(place) !== null && typeof valueAt(place) !== type)) {
      throw new Error('referentialEqualities joins parts that differ')
    }
    return [home as Place, places]
  })
}

function createError({ name, message = '', code }: Fields): Error {
  const text = String(message)
  const error =
    name === 'AggregateError'
      ? new AggregateError([], text)
      : name === 'IpcError' && typeof code === 'string'
        ? new IpcError(code, text)
        : new (ERRORS.get(name) ?? Error)(text)
  // Its real stack stayed behind, and this one would point here.
  error.stack = `${String(name ?? error.name)}: ${text}`
  return error
}

function fillError(error: Error, fields: Fields): void {
  if (Object.hasOwn(fields, 'cause')) Object.defineProperty(error, 'cause', { writable: true, configurable: true })
  const { name, ...rest } = fields
  assign(error, name === undefined || name === error.name ? rest : fields)
}

function assign(target: object, fields: Fields): void {
  for (const [key, value] of Object.entries(fields)) {
    // Assigning this one would replace the prototype.
    if (key === '__proto__') defineProperty(target, key, value)
    else (target as Fields)[key] = value
  }
}

function textOf(json: unknown): string {
  if (typeof json !== 'string') throw new Error('a string is missing')
  return json
}

function listOf(json: unknown): unknown[] {
  if (!Array.isArray(json)) throw new Error('an array is missing')
  return json
}

function fieldsOf(json: unknown): Fields {
  if (!isRecord(json) || Array.isArray(json)) throw new Error('an object is missing')
  return json
}
