import { Queue } from '../../shared/queue.js'
import { Receipts } from './receipts.js'

/** This much fits the other side's receive buffer, where it is safe. */
const UNCONFIRMED_BYTES = 32 * 1024
/** An app whose own queue is full leaves a ping unanswered. */
const PATIENCE_MS = 5000

/**
 * On TCP, the system drops the bytes that it still holds for a process which has exited, as soon as the other side
 * writes. So a helper's send counts as written only once a pong shows that the app has read all but the last of them.
 */
export class Confirmations {
  written = 0
  readonly #ping: () => void
  readonly #receipts = new Receipts()
  /** How much had been written at each ping that has no pong yet. */
  readonly #asked = new Queue<number>()
  readonly #timer = setTimeout(() => this.#giveUp(), PATIENCE_MS).unref()
  #lastAsked = 0

  constructor(ping: () => void) {
    this.#ping = ping
  }

  /** Wraps what is to hear whether the system has taken all that was written so far. */
  guard(done: (isWritten: boolean) => void): (isWritten: boolean) => void {
    const position = this.written - UNCONFIRMED_BYTES
    if (this.written - this.#lastAsked > UNCONFIRMED_BYTES / 2) {
      this.#asked.push((this.#lastAsked = this.written))
      if (this.#asked.size === 1) this.#timer.refresh()
      this.#ping()
    }
    return (isWritten) => (isWritten ? this.#receipts.wait(position, done) : done(false))
  }

  heardPong(): void {
    this.#receipts.reach(this.#asked.shift() ?? this.#lastAsked)
    this.#timer.refresh()
  }

  /** Closing waits for the other side by itself. */
  close(): void {
    clearTimeout(this.#timer)
    this.#receipts.reach(Number.MAX_SAFE_INTEGER)
  }

  #giveUp(): void {
    while (this.#asked.size > 0) this.heardPong()
  }
}
