import { MESSAGE_OVERHEAD } from '../limits.js'
import { markDisposable } from '../values/disposable.js'
import { type Payload, PIECE_BYTES, toPieces, weigh } from '../values/payload.js'

/** A large payload on its way out, piece by piece. Its list of pieces may still be growing. */
export class Outgoing {
  readonly id: number
  readonly payload: Payload
  /** Its whole size, or 0 if that is not known. */
  readonly bytes: number
  /** Whether its pieces are its alone. */
  readonly mayFree: boolean
  /** The piece that is being cut, and how far that has got. Of a text, `#index` counts characters. */
  #index = 0
  #piece: Uint8Array = new Uint8Array()
  #offset = 0

  constructor(id: number, payload: Payload, bytes: number | undefined, mayFree: boolean) {
    this.id = id
    this.payload = payload
    this.bytes = bytes ?? (typeof payload === 'string' ? 0 : weigh(payload))
    this.mayFree = mayFree
  }

  next(): Uint8Array | undefined {
    while (this.#offset >= this.#piece.length) {
      if (this.#index >= this.payload.length) return undefined
      this.#piece = this.#take()
      this.#offset = 0
    }
    const piece =
      this.#piece.length <= PIECE_BYTES ? this.#piece : this.#piece.subarray(this.#offset, this.#offset + PIECE_BYTES)
    this.#offset += piece.length
    return piece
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

  /** Given its size, it fills the buffer that the value will have as the pieces come, so decoding copies nothing. */
  constructor(bytes: number) {
    this.#bytes = bytes
  }

  add(piece: Uint8Array): void {
    this.cost += piece.length + MESSAGE_OVERHEAD
    if (this.#bytes === 0) return void this.#pieces.push(piece)
    if (!this.#joined) {
      const head = binaryStart(piece)
      if (head > 0) this.#pieces.push(piece.slice(0, head))
      this.#pieces.push((this.#joined = new Uint8Array(this.#bytes - head)))
      piece = piece.subarray(head)
    }
    this.#joined.set(piece, this.#filled)
    this.#filled += piece.length
    free(piece)
  }

  /** `isReadOnce`: the payload is not kept, so its value may have its buffer. */
  finish(isReadOnce: boolean): Payload {
    if (this.#joined && isReadOnce) markDisposable(this.#joined)
    return this.#pieces
  }
}

/** Freed at once, a piece's memory serves the next one. Fresh memory costs more than the copy into it. */
export function free(piece: Uint8Array): void {
  ;(piece.buffer as { transfer?(size: number): unknown }).transfer?.(0)
}

/** Where the binary part of a typed value seems to begin, or 0. A wrong guess only costs a copy. */
function binaryStart(piece: Uint8Array): number {
  const first = piece.indexOf(0)
  const second = piece.indexOf(0, first + 1)
  return piece[first + 1] === 0x7b && piece[second - 1] === 0x7d ? second + 1 : 0
}
