import { inChannel, IpcError, toIpcError } from '../errors.js'
import { STREAM_WINDOW } from '../limits.js'
import { Queue } from '../queue.js'
import { type Payload, weigh } from '../values/payload.js'
import { Call, type Caller, type Party } from './call.js'
import { Kind } from './message.js'

interface Waiter {
  resolve(result: IteratorResult<unknown, undefined>): void
  reject(error: IpcError): void
}

/** The consuming end of a stream. It acknowledges an item once the loop has taken it, which is the backpressure. */
export class StreamReader implements Caller {
  readonly call: Call
  /** Runs when the loop has seen the end, or has left. */
  stopWatching: (() => void) | undefined
  #items = new Queue<Payload>()
  readonly #waiters = new Queue<Waiter>()
  #isOver = false
  #error: IpcError | undefined
  #owedItems = 0
  #owedBytes = 0

  constructor(channel: string, origin: Party) {
    this.call = new Call(Kind.stream, channel, origin, this)
  }

  iterator(): AsyncIterableIterator<unknown, undefined> {
    const iterator: AsyncIterableIterator<unknown, undefined> = {
      [Symbol.asyncIterator]: () => iterator,
      next: () =>
        new Promise((resolve, reject) => {
          this.#waiters.push({ resolve, reject })
          this.#deliver()
        }),
      return: () => {
        this.stop(undefined)
        return Promise.resolve({ done: true, value: undefined })
      },
    }
    return iterator
  }

  /** Stops the producer and drops what is buffered. The loop gets `error`, or else just ends. */
  stop(error: IpcError | undefined): void {
    this.#items = new Queue()
    this.#isOver = true
    this.#error = error && inChannel(this.call.channel, error)
    this.call.abort(error ?? new IpcError('ABORTED', 'The reader left the stream'))
    this.#deliver()
  }

  item(_call: Call, payload: Payload): void {
    this.#items.push(payload)
    this.#deliver()
  }

  resolve(): void {
    this.#isOver = true
    this.#deliver()
  }

  reject(_call: Call, error: IpcError): void {
    if (this.#isOver) return
    this.#error = error
    this.resolve()
  }

  #deliver(): void {
    while (this.#waiters.size > 0 && this.#items.size > 0) this.#deliverItem()
    if (!this.#isOver || this.#items.size > 0) return
    this.stopWatching?.()
    for (let waiter = this.#waiters.shift(); waiter; waiter = this.#waiters.shift()) {
      if (this.#error) waiter.reject(this.#error)
      else waiter.resolve({ done: true, value: undefined })
      this.#error = undefined
    }
  }

  #deliverItem(): void {
    const payload = this.#items.shift() ?? ''
    let value: unknown
    try {
      value = this.call.codec?.decode(payload)
    } catch (thrown) {
      return this.stop(toIpcError(thrown))
    }
    const waiter = this.#waiters.shift() as Waiter
    // First, so that the next item is on its way while the loop works on this one.
    this.#acknowledge(payload)
    waiter.resolve({ done: false, value })
  }

  #acknowledge(payload: Payload): void {
    this.#owedItems++
    this.#owedBytes += weigh(payload)
    // A string's weight may be a third of its bytes, so an eighth of the window is owed well before that is full.
    if (this.#owedItems < STREAM_WINDOW.items / 4 && this.#owedBytes < STREAM_WINDOW.bytes / 8) return
    this.call.ack(this.#owedItems)
    this.#owedItems = this.#owedBytes = 0
  }
}
