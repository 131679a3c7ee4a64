import { Lines } from '../process/lines.js'

/** What a helper prints on stdout before its hello. Text has no NUL, and the hello's frame begins with one. */
export class Banner extends Lines {
  readonly #decoder = new TextDecoder()

  /** Returns where the frames begin, or -1 while it is all text. */
  read(chunk: Buffer): number {
    const start = chunk.indexOf(0)
    this.push(this.#decoder.decode(start < 0 ? chunk : chunk.subarray(0, start), { stream: true }))
    if (start >= 0) this.flush()
    return start
  }
}
