import { STREAM_WINDOW } from '../limits.js'
import { Queue } from '../queue.js'
import type { Codec } from '../values/codec.js'
import { byteLength } from '../values/payload.js'
import type { Call } from './call.js'

export type Items = AsyncIterable<unknown> | Iterable<unknown>

/** An array is a result, and a generator a stream. */
export function isItems(value: unknown): value is Items {
  if (typeof value !== 'object' || value === null) return false
  return Symbol.asyncIterator in value || ('next' in value && Symbol.iterator in value)
}

/** Passes a handler's items to its caller, at most one window ahead of the reader. */
export class Producer {
  readonly #call: Call
  readonly #source: Source
  readonly #sizes = new Queue<number>()
  #unackedBytes = 0
  #wake: (() => void) | undefined
  #isOver = false

  constructor(call: Call, items: Items) {
    this.#call = call
    this.#source = sourceOf(items)
  }

  /** Resolves when the items or the call have ended, and rejects with what the items throw. */
  async run(codec: Codec): Promise<void> {
    const call = this.#call
    while (!call.isSettled) {
      let next: IteratorResult<unknown>
      try {
        next = await this.#source.next()
      } catch (thrown) {
        this.#isOver = true
        throw thrown
      }
      this.#isOver ||= next.done === true
      if (next.done) return
      try {
        const payload = codec.encode(next.value)
        const size = byteLength(payload)
        this.#sizes.push(size)
        this.#unackedBytes += size
        call.item(payload, 0, false)
      } catch (thrown) {
        call.abort(thrown)
      }
      while (
        !call.isSettled &&
        (this.#sizes.size >= STREAM_WINDOW.items || this.#unackedBytes >= STREAM_WINDOW.bytes)
      ) {
        await new Promise<void>((resolve) => (this.#wake = resolve))
      }
    }
  }

  ack(count: number): void {
    for (let done = 0; done < count; done++) this.#unackedBytes -= this.#sizes.shift() ?? 0
    this.#wake?.()
  }

  /** Ends the items at once. A source that waits for its next one, such as `events.on`, might never have it. */
  stop(): void {
    this.#wake?.()
    if (this.#isOver) return
    this.#isOver = true
    // In a microtask, as a generator that is running cannot be ended. Nobody is left to hear of a throw.
    Promise.resolve()
      .then(this.#source.stop)
      .catch(() => {})
  }
}

interface Source {
  next(): PromiseLike<IteratorResult<unknown>> | IteratorResult<unknown>
  stop(this: void): unknown
}

function sourceOf(items: Items): Source {
  // The iterators of both kinds of stream would finish a pending read before they return.
  const stream = items as Partial<{ getReader: ReadableStream['getReader']; pipe: unknown; destroy(): unknown }>
  if (typeof stream.getReader === 'function') {
    const reader = stream.getReader()
    return { next: () => reader.read() as ReturnType<Source['next']>, stop: () => reader.cancel() }
  }
  if (Symbol.asyncIterator in items) {
    const iterator = items[Symbol.asyncIterator]()
    return { next: () => iterator.next(), stop: () => (stream.pipe && stream.destroy?.(), iterator.return?.()) }
  }
  const iterator = items[Symbol.iterator]()
  return {
    async next(): Promise<IteratorResult<unknown>> {
      const { done, value } = iterator.next() as IteratorYieldResult<unknown>
      return { done, value: await value }
    },
    stop: () => iterator.return?.(),
  }
}
