const LONGEST_LINE = 8192

/** Cuts text into lines. A lone CR ends one too, as a progress display prints them. */
export class Lines {
  /** The line that has not ended yet. */
  rest = ''
  readonly #onLine: (line: string) => void
  #wasEndedByReturn = false

  constructor(onLine: (line: string) => void) {
    this.#onLine = onLine
  }

  push(text: string): void {
    for (const part of text.split(/([\r\n])/)) {
      if (part === '\r') {
        this.#wasEndedByReturn ||= this.rest !== ''
        this.flush()
      } else if (part === '\n') {
        if (this.rest === '' && !this.#wasEndedByReturn) this.#onLine('')
        this.#wasEndedByReturn = false
        this.flush()
      } else this.#append(part)
    }
  }

  flush(): void {
    const line = this.rest
    this.rest = ''
    if (line) this.#onLine(line)
  }

  /** Passes on the start of a line that is too long, in pieces of whole characters. */
  #append(text: string): void {
    this.rest += text
    while (this.rest.length > LONGEST_LINE) {
      const end = (this.rest.codePointAt(LONGEST_LINE - 1) ?? 0) > 0xffff ? LONGEST_LINE - 1 : LONGEST_LINE
      this.#onLine(this.rest.slice(0, end))
      this.rest = this.rest.slice(end)
    }
  }
}
