import { PIECE_BYTES } from '../../shared/values/payload.js'

/** One protocol's frames: a header of fixed size, which gives the size of a body. */
export interface FrameHandler {
  readonly headerBytes: number
  /**
   * Reads the header at `offset` and returns the body's size, before anything is allocated for it. Throw to refuse the
   * frame, or return the size negated to have the body skipped.
   */
  header(bytes: Buffer, offset: number): number
  /** The body of the last header. It is in several pieces only if it is larger than one, and may be a view of a chunk. */
  body(pieces: Buffer[]): void
}

/** Cuts a byte stream into frames. Its memory follows what has arrived, not what a header claims. */
export class FrameReader {
  readonly #handler: FrameHandler
  readonly #header: Buffer
  #headerFilled = 0
  #bodyLeft = 0
  #isSkipping = false
  #pieces: Buffer[] = []
  #pieceLeft = 0

  constructor(handler: FrameHandler) {
    this.#handler = handler
    this.#header = Buffer.alloc(handler.headerBytes)
  }

  get isMidFrame(): boolean {
    return this.#headerFilled > 0 || this.#bodyLeft > 0
  }

  push(chunk: Buffer, offset = 0): void {
    while (offset < chunk.length) {
      offset = this.#bodyLeft > 0 ? this.#readBody(chunk, offset) : this.#readHeader(chunk, offset)
    }
  }

  #readHeader(chunk: Buffer, offset: number): number {
    const { headerBytes } = this.#handler
    const end = Math.min(offset + headerBytes - this.#headerFilled, chunk.length)
    let size: number
    if (end - offset === headerBytes) {
      size = this.#handler.header(chunk, offset)
    } else {
      this.#headerFilled += chunk.copy(this.#header, this.#headerFilled, offset, end)
      if (this.#headerFilled < headerBytes) return end
      this.#headerFilled = 0
      size = this.#handler.header(this.#header, 0)
    }
    if (size >= 0 && size <= PIECE_BYTES && end + size <= chunk.length) {
      this.#handler.body([chunk.subarray(end, end + size)])
      return end + size
    }
    this.#isSkipping = size < 0
    this.#bodyLeft = Math.abs(size)
    return end
  }

  #readBody(chunk: Buffer, offset: number): number {
    if (this.#isSkipping) {
      const skipped = Math.min(this.#bodyLeft, chunk.length - offset)
      this.#bodyLeft -= skipped
      return offset + skipped
    }
    let piece = this.#pieces.at(-1)
    if (!piece || this.#pieceLeft === 0) {
      this.#pieceLeft = Math.min(this.#bodyLeft, PIECE_BYTES)
      this.#pieces.push((piece = Buffer.allocUnsafeSlow(this.#pieceLeft)))
    }
    const copied = chunk.copy(piece, piece.length - this.#pieceLeft, offset)
    this.#pieceLeft -= copied
    this.#bodyLeft -= copied
    if (this.#bodyLeft === 0) {
      const pieces = this.#pieces
      this.#pieces = []
      this.#handler.body(pieces)
    }
    return offset + copied
  }
}
