import { IpcError, tooLarge } from '../../../shared/errors.js'
import type { Limits } from '../../../shared/limits.js'
import { createCodec } from '../../../shared/values/codec.js'
import { tooDeep } from '../../../shared/values/json.js'
import { tagOf } from '../../../shared/values/kinds.js'
import { cannotSend, type Path, Refusal } from '../../../shared/values/paths.js'
import { bytesOf, isBinary, type Payload } from '../../../shared/values/payload.js'
import { decodeToWalk } from '../../../shared/values/walk-limit.js'

/** The arguments of an event or an ack, from a payload of the typed format. */
export function toArguments(payload: Payload, isSpread: boolean, limits: Limits): unknown[] {
  const value = decodeToWalk(createCodec('typed', limits.maxDepth), payload, limits.maxMessageBytes)
  if (value === undefined) return []
  if (isSpread && !Array.isArray(value)) {
    throw new IpcError(
      'INVALID_PAYLOAD',
      'This event is in spread, so its payloads and results are arrays of arguments',
    )
  }
  const copy = new Copier(limits, false).copy(value)
  return isSpread ? (copy as unknown[]) : [copy]
}

export function fromArguments(args: unknown[], isSpread: boolean, limits: Limits): Payload {
  if (!isSpread && args.length > 1) {
    throw new IpcError('INVALID_PAYLOAD', `The peer sent ${args.length} arguments. List the event in socketIo's spread`)
  }
  return createCodec('typed', limits.maxDepth).encode(new Copier(limits, true).copy(isSpread ? args : args[0]))
}

/** Copies what Socket.IO carries, which is JSON and bytes, within the limits. It would distort or drop the rest. */
class Copier {
  readonly #limits: Limits
  readonly #isReceived: boolean
  readonly #path: (string | number)[] = []
  readonly #parents = new Set<object>()
  #hasBinary = false
  #protoKey: Path | undefined
  /** Counted on the way: in a typed value, one part can stand in any number of places. */
  #bytes = 0

  constructor(limits: Limits, isReceived: boolean) {
    this.#limits = limits
    this.#isReceived = isReceived
  }

  copy(value: unknown): unknown {
    if (isBinary(value)) {
      const bytes = bytesOf(value)
      this.#count(bytes.length)
      this.#hasBinary = true
      this.#checkProtoKey()
      return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
    }
    if (value instanceof Date || value instanceof URL) return this.copy(value.toJSON())
    if (typeof value === 'object' && value !== null) return this.#copyContainer(value)
    if (typeof value === 'bigint') throw this.#refuse('a BigInt', 'Send it as a string')
    if (typeof value === 'symbol') throw this.#refuse('a symbol', 'Send it as a string')
    if (typeof value === 'number') this.#checkNumber(value)
    this.#count(typeof value === 'string' ? Buffer.byteLength(value) + 2 : String(value ?? null).length)
    return value
  }

  #copyContainer(value: object): unknown {
    if (this.#path.length >= this.#limits.maxDepth) throw tooDeep(this.#limits.maxDepth)
    if (this.#parents.has(value)) throw this.#refuse('a cycle', 'Send IDs in place of the objects')
    this.#count(1)
    this.#parents.add(value)
    const copy = Array.isArray(value)
      ? Array.from(value, (item, index) => this.#copyChild(index, item))
      : this.#copyFields(value)
    this.#parents.delete(value)
    return copy
  }

  #copyFields(value: object): object {
    const tag = tagOf(value)
    if (tag !== 'Object') throw this.#refuse(`an instance of ${tag}`, 'Convert it to JSON or bytes')
    if (!this.#isReceived && (value as { _placeholder?: unknown })._placeholder === true) {
      throw this.#refuse('_placeholder: true', 'It marks binary there, so rename the key')
    }
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, this.#copyChild(key, item)]))
  }

  #copyChild(key: string | number, item: unknown): unknown {
    this.#count(typeof key === 'string' ? Buffer.byteLength(key) + 4 : 1)
    this.#path.push(key)
    if (key === '__proto__') this.#protoKey ??= [...this.#path]
    this.#checkProtoKey()
    const copy = this.copy(item)
    this.#path.pop()
    return copy
  }

  /** To take binary out of a value, Socket.IO copies it by assigning each key. */
  #checkProtoKey(): void {
    if (this.#isReceived || !this.#hasBinary || !this.#protoKey) return
    throw this.#refuse('the key __proto__ beside binary', 'Rename the key', this.#protoKey)
  }

  #checkNumber(value: number): void {
    if (!Number.isFinite(value)) throw this.#refuse(String(value), 'Send it as a string')
    // Socket.IO has parsed the JSON already. A number beyond 64 bits was no native integer, so nothing was lost.
    if (this.#isReceived && Math.abs(value) > Number.MAX_SAFE_INTEGER && Math.abs(value) <= 2 ** 64) {
      throw this.#refuse('an integer past 2^53', 'Its parser rounds them, so send it as a string')
    }
  }

  #count(bytes: number): void {
    const { maxMessageBytes } = this.#limits
    if ((this.#bytes += bytes) > maxMessageBytes) throw tooLarge(this.#bytes, maxMessageBytes)
  }

  #refuse(what: string, fix: string, path: Path = this.#path): IpcError {
    return cannotSend(new Refusal(what, fix), path, 'Socket.IO cannot carry')
  }
}
