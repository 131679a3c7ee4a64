import { IpcError } from '../errors.js'
import type { BinaryWriter } from './binary.js'
import { isRecord, tooDeep } from './json.js'
import { classOf, isPlainObject, isPlatformObject, kindOf, namesOfArray, namesOfBuiltIn, tagOf } from './kinds.js'
import { cannotSend, type Path, Refusal, toStep } from './paths.js'
import { isBinary } from './payload.js'
import type { PropertyWriter } from './properties.js'
import type { Classes } from './typed.js'

/** A value whose getters make new objects without end must fail before it takes all memory. */
const MOST_PARTS = 2 ** 23

/** An object in a value, or a primitive that needs an annotation. */
export class Part {
  /** Its annotation's type, as JSON text. */
  type = ''
  /** Its JSON text, unless it has children. */
  text = ''
  /** Parts, or the JSON text of primitives. */
  children: (Part | string)[] | undefined = undefined
  /** One for each child, unless it is written as an array. */
  keys: string[] | undefined = undefined
  /** What its JSON has no place for: each property's key and encoded value. */
  properties: [key: string, text: string][] | undefined = undefined
  isHole = false
  /** Its home, the one place that stands for all places of the object, is `parent.children[slot]`. */
  parent: Part | undefined
  slot: number
  readonly depth: number
  /** Its place among all the parts. */
  readonly index: number
  readonly value: unknown
  #path: string | undefined = undefined

  constructor(value: unknown, index: number, parent: Part | undefined, slot: number) {
    this.index = index
    this.value = value
    this.parent = parent
    this.slot = slot
    this.depth = parent ? parent.depth + 1 : 0
  }

  isAt(parent: Part, slot: number): boolean {
    return this.parent === parent && this.slot === slot
  }

  keyOf(slot: number): string | number {
    return this.keys?.[slot] ?? slot
  }

  /** The path of a child, as annotations write it. */
  pathTo(key: string | number): string {
    const step = toStep(key)
    return this.parent ? `${(this.#path ??= this.parent.pathTo(this.parent.keyOf(this.slot)))}.${step}` : step
  }

  /** The path of its home, for an error. */
  get home(): Path {
    return this.parent ? [...this.parent.home, this.parent.keyOf(this.slot)] : []
  }
}

/** Takes a value apart, reading each object once. Breadth first, so that a part's home is its place nearest the root. */
export class PartReader {
  /** The root is the first. */
  readonly parts: Part[] = []
  hasRepeats = false
  readonly #seen = new Map<unknown, Part>()
  readonly #classes: Classes
  readonly #maxDepth: number
  readonly #properties: PropertyWriter
  readonly #binary: BinaryWriter | undefined
  /** Which objects in an Error's fields can be sent. */
  readonly #verdicts = new Map<unknown, boolean>()
  /** The child being read, since its getter may throw. */
  #key: string | number | undefined

  /** Without `binary` it only finds out whether the value can be sent. */
  constructor(classes: Classes, maxDepth: number, properties: PropertyWriter, binary?: BinaryWriter) {
    this.#properties = properties
    this.#classes = classes
    this.#maxDepth = maxDepth
    this.#binary = binary
  }

  read(value: unknown): Part {
    const root = this.#add(value, undefined, 0)
    for (const part of this.parts) {
      if (part.depth > this.#maxDepth) throw tooDeep(this.#maxDepth)
      if (this.parts.length > MOST_PARTS) {
        throw new IpcError('TOO_LARGE', `The value has over ${MOST_PARTS} parts. Send it as a stream`)
      }
      this.#key = undefined
      try {
        this.#describe(part)
      } catch (thrown) {
        throw cannotSend(thrown, this.#key === undefined ? part.home : [...part.home, this.#key])
      }
    }
    return root
  }

  #add(value: unknown, parent: Part | undefined, slot: number): Part {
    const part = new Part(value, this.parts.length, parent, slot)
    this.parts.push(part)
    if (isRecord(value)) this.#seen.set(value, part)
    return part
  }

  #child(value: unknown, parent: Part, slot: number): Part | string {
    if (!isRecord(value)) {
      const text = plainText(value)
      return text === undefined || this.#classes.isCustom(value) ? this.#add(value, parent, slot) : text
    }
    const seen = this.#seen.get(value)
    if (seen) this.hasRepeats = true
    return seen ?? this.#add(value, parent, slot)
  }

  #describe(part: Part): void {
    const { value } = part
    const registered = this.#classes.lower(value)
    if (registered) {
      part.type = JSON.stringify(registered.type)
      if (!this.#asJson(part, registered.json))
        throw new Refusal(`what "${registered.type[1]}" made, which is not JSON,`)
    } else if (this.#asJson(part, value)) return
    else if (isRecord(value)) this.#asInstance(part, value)
    else if (value === undefined) setLeaf(part, 'undefined', null)
    else if (typeof value === 'bigint') setLeaf(part, 'bigint', String(value))
    else if (typeof value === 'number') setLeaf(part, 'number', value === 0 ? '-0' : String(value))
    else throw new Refusal(`a ${typeof value}`)
  }

  /** Says whether JSON has a form for the value, whatever its children are. */
  #asJson(part: Part, value: unknown): boolean {
    if (Array.isArray(value)) {
      this.#keepProperties(part, value, namesOfArray(value))
      this.#asList(part, value)
    } else if (!isRecord(value)) return (part.text = plainText(value) ?? '') !== ''
    else if (isPlainObject(value)) this.#asFields(part, value, Object.keys(value))
    else return false
    return true
  }

  #asInstance(part: Part, value: object): void {
    if (isBinary(value)) {
      part.type = '["custom","binary"]'
      part.text = this.#binary?.add(value) ?? ''
      return
    }
    const kind = kindOf(value)
    this.#keepProperties(part, value, namesOfBuiltIn(value, kind))
    switch (kind) {
      case 'Date':
        if (Number.isNaN((value as Date).getTime())) throw new Refusal('an invalid Date')
        return setLeaf(part, 'Date', new Date((value as Date).getTime()).toISOString())
      case 'RegExp':
        return setLeaf(part, 'regexp', String(value))
      case 'URL':
        return setLeaf(part, 'URL', String(value))
      case 'Map':
      case 'Set':
        part.type = `"${kind.toLowerCase()}"`
        return this.#asList(part, [...(value as Iterable<unknown>)])
      case 'Error':
        part.type = '"Error"'
        return this.#asFields(part, value, this.#binary ? this.#errorKeys(value) : [])
    }
    if (isPlatformObject(value)) throw new Refusal(`an instance of ${tagOf(value)}`, 'Send its data in a plain object')
    if (this.#classes.sendsFields) return this.#asFields(part, value, Object.keys(value))
    if (!classOf(value)) throw new Refusal('an object with a prototype of its own')
    throw new Refusal(`an instance of ${classOf(value)}`, 'Send its fields, or call registerClass on both sides')
  }

  #asList(part: Part, items: readonly unknown[]): void {
    const children: (Part | string)[] = (part.children = [])
    for (let slot = 0; slot < items.length; slot++) {
      const item = items[(this.#key = slot)]
      const child = this.#child(item, part, slot)
      if (item === undefined) (child as Part).isHole = !(slot in items)
      children.push(child)
    }
  }

  #asFields(part: Part, fields: object, keys: string[]): void {
    part.keys = keys
    part.children = keys.map((key, slot) => this.#child(Reflect.get(fields, (this.#key = key)), part, slot))
  }

  #keepProperties(part: Part, owner: object, keys: string[]): void {
    if (keys.length === 0) return
    part.properties = keys.map((key) => [key, this.#properties(owner, key, this.#maxDepth - part.depth)])
  }

  /** Libraries hang sockets and callbacks on their errors. Those must not keep the error itself from being told. */
  #errorKeys(error: object): string[] {
    const others = ['code', 'errors', ...Object.keys(error)].filter(
      (key) => key !== 'stack' && this.#canSend(error, key),
    )
    // `window.ipc` never fails a call over a cause, such as the DOM event that led to the error.
    const cause = 'cause' in error && (!this.#classes.sendsFields || this.#canSend(error, 'cause')) ? ['cause'] : []
    return [...new Set(['name', 'message', ...cause, ...others, ...this.#classes.errorProps])]
  }

  #canSend(error: object, key: string): boolean {
    let field: unknown
    try {
      field = Reflect.get(error, key)
      if (!this.#verdicts.has(field)) {
        new PartReader(this.#classes, this.#maxDepth, this.#properties).read(field)
        this.#verdicts.set(field, true)
      }
    } catch {
      if (field !== undefined) this.#verdicts.set(field, false)
      return false
    }
    return key in error && this.#verdicts.get(field) === true
  }
}

/** The JSON for a primitive that needs no annotation. */
export function plainText(value: unknown): string | undefined {
  if (typeof value === 'string') return JSON.stringify(value)
  if (typeof value === 'boolean' || value === null) return String(value)
  if (typeof value !== 'number' || !Number.isFinite(value) || Object.is(value, -0)) return undefined
  // As digits it would be read as a BigInt.
  return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value)
}

function setLeaf(part: Part, type: string, json: string | null): void {
  part.type = `"${type}"`
  part.text = JSON.stringify(json)
}
