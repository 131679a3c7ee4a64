import { IpcError } from '../errors.js'
import { isPlainJson, isRecord, overflow, tooDeep } from './json.js'
import { isPlatformObject, kindOf, namesOfArray } from './kinds.js'
import { plainText } from './parts.js'
import { cannotSend, Refusal } from './paths.js'

const USE_TYPED = 'It is not JSON: convert it, or use the typed format'

/**
 * Like `JSON.stringify`, also on `toJSON`, `undefined` and class instances. But integers of any size are exact, and
 * what it would distort is an error with its path.
 */
export function writeJson(value: unknown, maxDepth: number): string {
  if (isPlainJson(value, maxDepth)) return JSON.stringify(value)
  const writer = new JsonWriter(maxDepth)
  try {
    return writer.write(value)
  } catch (thrown) {
    throw thrown instanceof IpcError ? thrown : (overflow(thrown, maxDepth) ?? cannotSend(thrown, writer.path))
  }
}

class JsonWriter {
  /** Where the writer is, or was when something threw. */
  readonly path: (string | number)[] = []
  readonly #maxDepth: number
  /** Each object's text, so that one in many places is not walked again. It is empty while the object is open. */
  readonly #written = new Map<object, { text: string; depth: number }>()

  constructor(maxDepth: number) {
    this.#maxDepth = maxDepth
  }

  write(input: unknown): string {
    const value = toJson(input)
    if (isRecord(value)) return this.#writeObject(value)
    if (value === undefined) return 'null'
    if (typeof value === 'bigint' || value === 0) return String(value)
    const text = plainText(value)
    if (text !== undefined) return text
    throw typeof value === 'number' ? new Refusal(String(value), USE_TYPED) : new Refusal(`a ${typeof value}`)
  }

  #writeObject(value: Record<string, unknown>): string {
    const depth = this.path.length
    const known = this.#written.get(value)
    if (known?.text === '') throw new Refusal('a cycle', USE_TYPED)
    if (known && known.depth >= depth) return known.text
    if (depth >= this.#maxDepth) throw tooDeep(this.#maxDepth)
    const entry = { text: '', depth }
    this.#written.set(value, entry)
    const isArray = Array.isArray(value)
    // Only for its check of holes: like `JSON.stringify`, this leaves an array's names out.
    if (isArray) namesOfArray(value)
    else if (isPlatformObject(value) || /^(?:Map|Set|RegExp|Error)$/.test(kindOf(value))) {
      throw new Refusal(`an instance of ${kindOf(value)}`, USE_TYPED)
    }
    let text = ''
    for (const key of isArray ? value.keys() : Object.keys(value)) {
      this.path.push(key)
      const item = value[key]
      if (isArray) text += (text && ',') + this.write(item)
      else if (item !== undefined) text += `${text && ','}${JSON.stringify(key)}:${this.write(item)}`
      this.path.pop()
    }
    return (entry.text = isArray ? `[${text}]` : `{${text}}`)
  }
}

function toJson(value: unknown): unknown {
  if (!isRecord(value) || typeof value.toJSON !== 'function' || ArrayBuffer.isView(value)) return value
  const json: unknown = (value.toJSON as () => unknown)()
  if (json === null && kindOf(value) === 'Date') throw new Refusal('an invalid Date')
  return json
}
