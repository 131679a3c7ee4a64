import { IpcError, messageOf } from '../errors.js'
import { AnnotationReader } from './annotations.js'
import { BinaryReader, BinaryWriter } from './binary.js'
import { isPlainJson, isRecord, overflow, readJson } from './json.js'
import { PartReader } from './parts.js'
import { cannotSend } from './paths.js'
import { copyRange, type Payload, toPieces, toText, weigh } from './payload.js'
import { createPropertyWriter, propertyDepth } from './properties.js'
import { planRepeats } from './repeats.js'
import { PartWriter } from './write-typed.js'

/** An annotation's type that names something of the app's: a `class`, a `symbol` or a `custom` transformer. */
export type NamedType = readonly [kind: string, name: string]

/** What a codec knows of the app's own types. */
export interface Classes {
  /** Whether an instance of a class that is not registered goes as its fields. Else it is refused. */
  readonly sendsFields: boolean
  /** Properties that every Error is sent with. */
  readonly errorProps: readonly string[]
  isCustom(primitive: unknown): boolean
  /** How a value of a registered type is written. */
  lower(value: unknown): { type: NamedType; json: unknown } | undefined
  /** An empty instance of a class, or nothing if its fields will do. */
  create(name: string): object | undefined
  /** Reads any other named type. */
  lift(json: unknown, type: NamedType): unknown
}

/** For a reader that cannot know the app's classes: an instance is its fields, and a custom value its JSON. */
export const FIELDS_ONLY: Classes = {
  sendsFields: true,
  errorProps: [],
  isCustom: () => false,
  lower: () => undefined,
  create: () => undefined,
  lift(json, type) {
    if (type[0] !== 'custom') throw new Error(`the type ${type.join(' ')} is unknown here. Use createClient`)
    return json
  },
}

/** The value as `JSON [NUL annotations [NUL binary]]`. */
export function encodeTyped(value: unknown, maxDepth: number, classes: Classes): Payload {
  if (value === undefined) return ''
  try {
    if (isPlainJson(value, maxDepth)) return JSON.stringify(value)
    const binary = new BinaryWriter()
    const properties = createPropertyWriter((property, depth) => encodeTyped(property, depth, classes))
    const reader = new PartReader(classes, maxDepth, properties, binary)
    const root = reader.read(value)
    const plan = reader.hasRepeats ? planRepeats(reader.parts, maxDepth) : (): 'copy' => 'copy'
    const text = new PartWriter(plan, maxDepth).write(root)
    return binary.isUsed ? [...toPieces(`${text}\0`), ...binary.copy()] : text
  } catch (thrown) {
    throw thrown instanceof IpcError ? thrown : (overflow(thrown, maxDepth) ?? cannotSend(thrown, []))
  }
}

export function decodeTyped(payload: Payload, maxDepth: number, classes: Classes): unknown {
  const parts = splitValue(payload)
  const json = readJson(parts.json, maxDepth)
  if (parts.annotations === '') return json
  try {
    const meta = readJson(parts.annotations, maxDepth * 2 + 4)
    if (meta === undefined) return json
    if (!isRecord(meta) || Array.isArray(meta)) throw new Error('they are not an object')
    const reader = new AnnotationReader(classes, new BinaryReader(parts.pieces, parts.binaryStart))
    return reader.read(json, meta, (property) => decodeTyped(property, propertyDepth(maxDepth), classes))
  } catch (thrown) {
    throw new IpcError('INVALID_PAYLOAD', `Cannot apply the value's annotations: ${messageOf(thrown)}`)
  }
}

interface ValueParts {
  json: string
  annotations: string
  pieces: readonly Uint8Array[]
  binaryStart: number
}

export function splitValue(payload: Payload): ValueParts {
  if (typeof payload === 'string') {
    const first = payload.indexOf('\0')
    if (first < 0) return { json: payload, annotations: '', pieces: [], binaryStart: 0 }
    if (!payload.includes('\0', first + 1)) {
      return { json: payload.slice(0, first), annotations: payload.slice(first + 1), pieces: [], binaryStart: 0 }
    }
  }
  const pieces = toPieces(payload)
  const first = findNul(pieces, 0)
  const second = findNul(pieces, first + 1)
  return {
    json: toText([copyRange(pieces, 0, first)]),
    annotations: second > first ? toText([copyRange(pieces, first + 1, second)]) : '',
    pieces,
    binaryStart: second + 1,
  }
}

/** The position of the next NUL, or the end. */
function findNul(pieces: readonly Uint8Array[], from: number): number {
  let position = 0
  for (const piece of pieces) {
    const index = piece.indexOf(0, Math.max(from - position, 0))
    if (index >= 0) return position + index
    position += piece.length
  }
  return weigh(pieces)
}
