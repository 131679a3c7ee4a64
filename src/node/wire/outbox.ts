import { Queue } from '../../shared/queue.js'
import { type Payload, weigh } from '../../shared/values/payload.js'

const SLAB_BYTES = 64 * 1024
/** A payload up to this weight is copied in beside its header. A larger one is passed on as it is. */
const INLINE_WEIGHT = 16 * 1024
const NO_SLAB = Buffer.alloc(0)

/** Bytes on their way out. Small messages gather in one buffer, so a burst is one write and no message is split. */
export class Outbox {
  /** How much `take` would give. */
  bytes = 0
  /** Where `reserve` makes room, from `end` on. */
  slab: Buffer = NO_SLAB
  end = 0
  #start = 0
  readonly #ready = new Queue<Uint8Array>()

  /** Makes room in the slab for a header, and for the payload that will follow it if that is small. */
  reserve(headerBytes: number, payload: Payload = ''): void {
    const weight = weigh(payload)
    const bytes = headerBytes + (weight > INLINE_WEIGHT ? 0 : weight * (typeof payload === 'string' ? 3 : 1))
    if (this.end + bytes <= this.slab.length) return
    this.#seal()
    this.slab = Buffer.allocUnsafeSlow(Math.max(SLAB_BYTES, bytes))
    this.#start = this.end = 0
  }

  /** Counts bytes that were written into the slab. */
  advance(bytes: number): void {
    this.end += bytes
    this.bytes += bytes
  }

  /** Returns the payload's size in bytes. */
  append(payload: Payload): number {
    const before = this.bytes
    this.reserve(0, payload)
    if (weigh(payload) > INLINE_WEIGHT) {
      this.#seal()
      for (const piece of typeof payload === 'string' ? [Buffer.from(payload)] : payload) {
        this.#ready.push(piece)
        this.bytes += piece.length
      }
    } else if (typeof payload === 'string') {
      this.advance(this.slab.write(payload, this.end))
    } else {
      for (const piece of payload) {
        this.slab.set(piece, this.end)
        this.advance(piece.length)
      }
    }
    return this.bytes - before
  }

  /** Takes pieces until they reach `most` bytes. */
  take(most = Infinity): Uint8Array[] {
    this.#seal()
    const pieces: Uint8Array[] = []
    for (const rest = this.bytes - most; this.bytes > rest && this.#ready.size > 0;) {
      const piece = this.#ready.shift() as Uint8Array
      this.bytes -= piece.length
      pieces.push(piece)
    }
    return pieces
  }

  #seal(): void {
    if (this.end > this.#start) this.#ready.push(this.slab.subarray(this.#start, this.end))
    this.#start = this.end
  }
}
