const LONGEST_LINE = 8192

/** What a helper prints on stdout before its hello. Text has no NUL, and the hello's frame begins with one. */
export class Banner {
  readonly #onLine: (line: string) => void
  readonly #decoder = new TextDecoder()
  #rest = ''

  constructor(onLine: (line: string) => void) {
    this.#onLine = onLine
  }

  /** Returns where the frames begin, or -1 while it is all text. */
  read(chunk: Buffer): number {
    const start = chunk.indexOf(0)
    const text = this.#decoder.decode(start < 0 ? chunk : chunk.subarray(0, start), { stream: true })
    const lines = (this.#rest + text).split(/\r?\n/)
    this.#rest = lines.pop() ?? ''
    for (const line of lines) this.#onLine(line)
    if (start >= 0 || this.#rest.length > LONGEST_LINE) this.finish()
    return start
  }

  finish(): void {
    if (this.#rest) this.#onLine(this.#rest)
    this.#rest = ''
  }
}
