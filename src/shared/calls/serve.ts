import { IpcError, toIpcError } from '../errors.js'
import { STREAM_WINDOW } from '../limits.js'
import { isThenable } from '../listeners.js'
import { Queue } from '../queue.js'
import type { Codec } from '../values/codec.js'
import { byteLength } from '../values/payload.js'
import type { Call, Callee } from './call.js'
import { clearDeadline } from './deadlines.js'
import { DEFAULT_TIMEOUT, Kind } from './message.js'

export interface CallContext {
  /** The calling peer. In a `handlers` endpoint, the `id` of the calling `webContents`, or 0 for main. */
  readonly from: number
  /** Aborts when the caller stops waiting: a cancel, a timeout, a reload or a lost connection. */
  readonly signal: AbortSignal
}

export type Handler = (input: unknown, context: CallContext) => unknown

/** Runs a handler for a call or a stream, and settles the call with what comes of it. `onThrow` takes over a failure. */
export function serve(call: Call, handler: Handler, codec: Codec, onThrow?: (thrown: unknown) => void): void {
  let input: unknown
  try {
    input = codec.decode(call.takePayload())
  } catch (thrown) {
    return call.fail(thrown)
  }
  liftStreamDeadline(call)
  const job = new Job(call, codec, onThrow)
  call.callee = job
  try {
    const result = handler(input, new Context(call.from, job))
    if (!isThenable(result)) return job.finish(result)
    result.then(
      (value) => job.finish(value),
      (thrown: unknown) => job.threw(thrown),
    )
  } catch (thrown) {
    job.threw(thrown)
  }
}

/** The endpoint's timeout covers a stream only until someone takes it on. */
export function liftStreamDeadline(call: Call): void {
  if (call.kind === Kind.stream && call.timeoutMs === DEFAULT_TIMEOUT) clearDeadline(call)
}

/** A handler's own properties, in a table where no lookup can reach a prototype. */
export function handlerTable(handlers: object): Map<string, Handler> {
  const table = new Map<string, Handler>()
  for (const [name, handler] of Object.entries(handlers) as [string, unknown][]) {
    if (typeof handler !== 'function') throw new IpcError('INVALID_ENDPOINT', `The handler "${name}" is no function`)
    table.set(name, (handler as Handler).bind(handlers))
  }
  const prototype: unknown = Object.getPrototypeOf(handlers)
  if (prototype !== null && Object.getPrototypeOf(prototype) !== null) {
    throw new IpcError('INVALID_ENDPOINT', 'handlers must be a plain object: inherited methods are never served')
  }
  return table
}

class Context implements CallContext {
  readonly from: number
  readonly #job: Job

  constructor(from: number, job: Job) {
    this.from = from
    this.#job = job
  }

  get signal(): AbortSignal {
    return this.#job.signal
  }
}

class Job implements Callee {
  readonly #call: Call
  readonly #codec: Codec
  readonly #onThrow: ((thrown: unknown) => void) | undefined
  // Made on demand: most handlers never look, and it costs more than the rest of the call.
  #controller: AbortController | undefined
  #abort: IpcError | undefined
  #onAck: ((count: number) => void) | undefined

  constructor(call: Call, codec: Codec, onThrow: ((thrown: unknown) => void) | undefined) {
    this.#onThrow = onThrow
    this.#call = call
    this.#codec = codec
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController()
    if (this.#abort) this.#controller.abort(this.#abort)
    return this.#controller.signal
  }

  release(_call: Call, abort: IpcError | undefined): void {
    this.#abort = abort
    if (abort) this.#controller?.abort(abort)
    this.#onAck?.(0)
  }

  ack(_call: Call, count: number): void {
    this.#onAck?.(count)
  }

  threw(thrown: unknown): void {
    if (this.#onThrow) this.#onThrow(thrown)
    else this.#call.reject(toIpcError(thrown))
  }

  finish(result: unknown): void {
    const call = this.#call
    try {
      const isIterable =
        typeof result === 'object' &&
        result !== null &&
        (Symbol.asyncIterator in result || ('next' in result && Symbol.iterator in result))
      if (call.kind === Kind.stream) {
        if (isIterable) return void this.#produce(result as AsyncIterable<unknown>)
        return call.fail(new IpcError('UNSUPPORTED', 'This is a call, not a stream. Use invoke'))
      }
      if (isIterable) return call.fail(new IpcError('UNSUPPORTED', 'This is a stream, not a call. Use stream'))
      if (!call.isSettled) call.resolve(this.#codec.encode(result))
    } catch (thrown) {
      call.fail(thrown)
    }
  }

  async #produce(items: AsyncIterable<unknown>): Promise<void> {
    const call = this.#call
    const sizes = new Queue<number>()
    let unackedBytes = 0
    let wake: (() => void) | undefined
    this.#onAck = (count): void => {
      for (let done = 0; done < count; done++) unackedBytes -= sizes.shift() ?? 0
      wake?.()
    }
    try {
      for await (const item of items) {
        try {
          const payload = this.#codec.encode(item)
          const size = byteLength(payload)
          sizes.push(size)
          unackedBytes += size
          call.item(payload, 0, false)
        } catch (thrown) {
          call.abort(thrown)
        }
        while (!call.isSettled && (sizes.size >= STREAM_WINDOW.items || unackedBytes >= STREAM_WINDOW.bytes)) {
          await new Promise<void>((resolve) => (wake = resolve))
        }
        if (call.isSettled) return
      }
      call.resolve('')
    } catch (thrown) {
      this.threw(thrown)
    }
  }
}
