import { Queue } from '../../shared/queue.js'

/** Those who wait until a connection has written up to some position. */
export class Receipts {
  readonly #waiting = new Queue<{ position: number; done: (isWritten: boolean) => void }>()
  #reached = 0
  #hasFailed = false

  get isAwaited(): boolean {
    return this.#waiting.size > 0
  }

  wait(position: number, done: (isWritten: boolean) => void): void {
    if (this.#hasFailed || (position <= this.#reached && !this.isAwaited)) done(!this.#hasFailed)
    else this.#waiting.push({ position, done })
  }

  reach(position: number): void {
    this.#reached = position
    while ((this.#waiting.peek()?.position ?? Infinity) <= position) this.#waiting.shift()?.done(true)
  }

  /** Nothing more will be written. */
  fail(): void {
    this.#hasFailed = true
    while (this.isAwaited) this.#waiting.shift()?.done(false)
  }
}
