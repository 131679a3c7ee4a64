import { claim } from './disposable.js'
import { tagOf } from './kinds.js'
import { Refusal } from './paths.js'
import { bytesOf, PIECE_BYTES } from './payload.js'

/** What stands in the JSON for a range of the binary part. */
export type BinaryRef = { type: string; offset: number; length: number }

const VIEWS = new Map<string, new (buffer: ArrayBuffer) => ArrayBufferView>(
  Object.entries({
    Int8Array,
    Uint8Array,
    Uint8ClampedArray,
    Int16Array,
    Uint16Array,
    Int32Array,
    Uint32Array,
    Float32Array,
    Float64Array,
    BigInt64Array,
    BigUint64Array,
    DataView,
  }),
)

/** Gathers the binary part while a value is encoded. */
export class BinaryWriter {
  readonly #sources: Uint8Array[] = []
  #length = 0

  get isUsed(): boolean {
    return this.#sources.length > 0
  }

  /** Returns its `BinaryRef` as JSON. */
  add(value: ArrayBuffer | ArrayBufferView): string {
    const type = tagOf(value)
    if (type !== 'ArrayBuffer' && !VIEWS.has(type)) throw new Refusal(`a ${type}`, 'Send its buffer')
    const bytes = bytesOf(value)
    const ref = `{"type":"${type}","offset":${this.#length},"length":${bytes.length}}`
    this.#sources.push(bytes)
    this.#length += bytes.length
    return ref
  }

  /** Packs the bytes into full pieces, so that changing them after the call changes nothing. */
  copy(): Uint8Array[] {
    const pieces: Uint8Array[] = []
    let piece = new Uint8Array()
    let filled = 0
    for (const source of this.#sources) {
      for (let start = 0; start < source.length;) {
        if (filled === piece.length) {
          pieces.push((piece = new Uint8Array(Math.min(PIECE_BYTES, this.#length - pieces.length * PIECE_BYTES))))
          filled = 0
        }
        const count = Math.min(source.length - start, piece.length - filled)
        piece.set(count === source.length ? source : source.subarray(start, start + count), filled)
        start += count
        filled += count
      }
    }
    return pieces
  }
}

/** Hands out ranges of the binary part, which begins at `start`, while a value is decoded. */
export class BinaryReader {
  readonly #pieces: readonly Uint8Array[]
  /** Where each piece ends. */
  readonly #ends: number[]
  readonly #start: number
  readonly #length: number
  readonly #seen = new Map<string, ArrayBuffer | ArrayBufferView>()
  #used = 0

  constructor(pieces: readonly Uint8Array[], start: number) {
    this.#pieces = pieces
    let end = 0
    this.#ends = pieces.map((piece) => (end += piece.length))
    this.#start = start
    this.#length = Math.max(end - start, 0)
  }

  read({ type, offset, length }: BinaryRef): ArrayBuffer | ArrayBufferView {
    const View = VIEWS.get(type)
    if (!View && type !== 'ArrayBuffer') throw new Error(`${JSON.stringify(type)} is no binary type`)
    if (![offset, length].every((n) => Number.isInteger(n) && n >= 0) || offset + length > this.#length) {
      throw new Error(`a range lies outside the ${this.#length} bytes of binary`)
    }
    const key = `${type} ${offset} ${length}`
    let value = this.#seen.get(key)
    if (value) return value
    // Or a small message could ask for any amount of memory.
    if ((this.#used += length) > this.#length) throw new Error('the ranges add up to more than the binary part')
    const last = this.#pieces.at(-1)
    const isLast = length === last?.length && offset + length === this.#length
    const { buffer } = (isLast && claim(last)) || this.#copy(this.#start + offset, length)
    value = View ? new View(buffer) : buffer
    // Empty ones share an offset without being one object.
    if (length > 0) this.#seen.set(key, value)
    return value
  }

  /** Finds the first piece by halving: a value may have as many ranges as pieces. */
  #copy(start: number, length: number): Uint8Array<ArrayBuffer> {
    let index = 0
    for (let last = this.#ends.length - 1; index < last;) {
      const middle = (index + last) >> 1
      if ((this.#ends[middle] as number) <= start) index = middle + 1
      else last = middle
    }
    const bytes = new Uint8Array(length)
    for (let filled = 0; filled < length; index++) {
      const piece = this.#pieces[index] as Uint8Array
      const from = start + filled - ((this.#ends[index] as number) - piece.length)
      const share = piece.subarray(from, from + length - filled)
      bytes.set(share, filled)
      filled += share.length
    }
    return bytes
  }
}
