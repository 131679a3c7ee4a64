const EMPTY: Buffer = Buffer.alloc(0)

/** Bytes that have been read and not yet cut. Its room doubles, so a long message costs linear time. */
export class Pile {
  #buffer = EMPTY
  #start = 0
  #end = 0

  get size(): number {
    return this.#end - this.#start
  }

  get bytes(): Buffer {
    return this.#buffer.subarray(this.#start, this.#end)
  }

  /** The first bytes, as one character each. */
  peek(most: number): string {
    return this.#buffer.toString('latin1', this.#start, Math.min(this.#start + most, this.#end))
  }

  add(chunk: Buffer): void {
    const { size } = this
    if (size === 0) return this.#use(chunk, chunk.length)
    if (this.#end + chunk.length > this.#buffer.length) {
      const larger = Buffer.allocUnsafeSlow(2 * size + chunk.length)
      this.bytes.copy(larger)
      this.#use(larger, size)
    }
    this.#end += chunk.copy(this.#buffer, this.#end)
  }

  /** What it returns is never written over. */
  take(size: number): Buffer {
    const taken = this.#buffer.subarray(this.#start, this.#start + size)
    this.skip(size)
    return taken
  }

  skip(size: number): void {
    this.#start += size
    if (this.size === 0) this.#use(EMPTY, 0)
  }

  #use(buffer: Buffer, end: number): void {
    this.#buffer = buffer
    this.#start = 0
    this.#end = end
  }
}
