import { MESSAGE_OVERHEAD } from '../limits.js'
import { markDisposable } from '../values/disposable.js'
import { type Payload, PIECE_BYTES, toPieces, weigh } from '../values/payload.js'

/** Each post costs Chromium a block of shared memory, so it should be large. From a mebibyte on it costs fresh memory. */
export const PART_BYTES = 4 * PIECE_BYTES

/**
 * A large payload on its way out, in parts. Its list of pieces may still be growing. A part is one buffer, because
 * Electron clears its own byte by byte, and doubles it whenever one more array does not fit.
 */
export class Outgoing {
  readonly id: number
  readonly payload: Payload
  /** Its whole size, or 0 if that is not known. */
  readonly bytes: number
  /** Whether its pieces are its alone. */
  readonly #mayFree: boolean
  #part: Uint8Array | undefined
  #filled = 0
  /** How far the payload has been taken. Of a text, it counts characters. */
  #index = 0
  /** What is left of the last piece taken. */
  #rest: Uint8Array | undefined

  constructor(id: number, payload: Payload, bytes: number | undefined, mayFree: boolean) {
    this.id = id
    this.payload = payload
    this.bytes = bytes ?? (typeof payload === 'string' ? 0 : weigh(payload))
    this.#mayFree = mayFree
  }

  /** The next part, which the one after it overwrites. Until the payload `isWhole`, only a full part will do. */
  next(isWhole: boolean): Uint8Array | undefined {
    const part = (this.#part ??= new Uint8Array(Math.min(PART_BYTES, this.bytes || this.payload.length)))
    while (this.#filled < part.length && (this.#rest || this.#index < this.payload.length)) {
      const piece = this.#rest ?? this.#take()
      const count = Math.min(piece.length, part.length - this.#filled)
      part.set(piece.subarray(0, count), this.#filled)
      this.#filled += count
      this.#rest = count < piece.length ? piece.subarray(count) : undefined
      if (this.#mayFree && !this.#rest) free(piece)
    }
    const filled = this.#filled
    if (filled < part.length && !isWhole) return undefined
    this.#filled = 0
    if (filled === 0) return void free(part)
    return filled < part.length ? part.slice(0, filled) : part
  }

  #take(): Uint8Array {
    const { payload } = this
    if (typeof payload !== 'string') return payload[this.#index++] as Uint8Array
    // Encoded bit by bit, so that a long text never holds up the process.
    const start = this.#index
    this.#index += (payload.charCodeAt(start + PIECE_BYTES - 1) & 0xfc00) === 0xd800 ? PIECE_BYTES - 1 : PIECE_BYTES
    return toPieces(payload.slice(start, this.#index))[0] as Uint8Array
  }
}

/** A large payload on its way in. */
export class Incoming {
  cost = 0
  readonly #pieces: Uint8Array[] = []
  readonly #bytes: number
  #joined: Uint8Array | undefined
  #filled = 0

  /** Given its size, it fills the buffer that the value will have as the parts come, so decoding copies nothing. */
  constructor(bytes: number) {
    this.#bytes = bytes
  }

  add(part: Uint8Array): void {
    this.cost += part.length + MESSAGE_OVERHEAD
    if (this.#bytes === 0) return void this.#pieces.push(part)
    if (!this.#joined) {
      const head = binaryStart(part)
      if (head > 0) this.#pieces.push(part.slice(0, head))
      this.#pieces.push((this.#joined = new Uint8Array(this.#bytes - head)))
      part = part.subarray(head)
    }
    this.#joined.set(part, this.#filled)
    this.#filled += part.length
    free(part)
  }

  /** `isReadOnce`: the payload is not kept, so its value may have its buffer. */
  finish(isReadOnce: boolean): Payload {
    if (this.#joined && isReadOnce) markDisposable(this.#joined)
    return this.#pieces
  }
}

/** Freed at once, a piece's memory serves the next one. Fresh memory costs more than the copy into it. */
function free(piece: Uint8Array): void {
  ;(piece.buffer as { transfer?(size: number): unknown }).transfer?.(0)
}

/** Where the binary part of a typed value seems to begin, or 0. A wrong guess only costs a copy. */
function binaryStart(piece: Uint8Array): number {
  const first = piece.indexOf(0)
  const second = piece.indexOf(0, first + 1)
  return piece[first + 1] === 0x7b && piece[second - 1] === 0x7d ? second + 1 : 0
}
