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
  /** A large body so far, each time that it has grown. */
  partial?(pieces: Buffer[]): void
}

/** Shorter reads are gathered, since each piece has a cost of its own. */
const WHOLE_READ_BYTES = 16 * 1024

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
    const piece = this.#pieceLeft > 0 ? (this.#pieces.at(-1) as Buffer) : this.#startPiece(chunk, offset)
    const taken = piece === chunk ? chunk.length : chunk.copy(piece, piece.length - this.#pieceLeft, offset)
    const pieces = this.#pieces
    this.#pieceLeft -= taken
    this.#bodyLeft -= taken
    if (this.#bodyLeft === 0) {
      this.#pieces = []
      this.#handler.body(pieces)
    } else if (this.#pieceLeft === 0) {
      this.#handler.partial?.(pieces)
    }
    return offset + taken
  }

  /** The first piece is full, so that it holds any head. Later ones end with a read, so that the next read can be one. */
  #startPiece(chunk: Buffer, offset: number): Buffer {
    const followsRead = this.#pieces.length > 0 && (offset > 0 || chunk.length >= WHOLE_READ_BYTES)
    this.#pieceLeft = Math.min(this.#bodyLeft, PIECE_BYTES, followsRead ? chunk.length - offset : Infinity)
    const isWholeRead = followsRead && this.#pieceLeft === chunk.buffer.byteLength
    const piece = isWholeRead ? chunk : Buffer.allocUnsafeSlow(this.#pieceLeft)
    this.#pieces.push(piece)
    return piece
  }
}
