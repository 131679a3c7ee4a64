import { IpcError, toIpcError } from '../errors.js'
import { isThenable } from '../listeners.js'
import type { Codec } from '../values/codec.js'
import type { Call, Callee } from './call.js'
import { clearDeadline } from './deadlines.js'
import { DEFAULT_TIMEOUT, Kind } from './message.js'
import { isItems, Producer } from './produce.js'

const LISTED_NAMES = 30

export interface CallContext {
  /** The calling peer. In a `handlers` endpoint, the `id` of the calling `webContents`, or 0 for main. */
  readonly from: number
  /** Aborts when the caller stops waiting: a cancel, a timeout, a reload or a lost connection. */
  readonly signal: AbortSignal
}

export type Handler = (input: unknown, context: CallContext) => unknown

/** Settles a call whose handler has thrown, or whose items have ended. */
export interface Finisher {
  threw(call: Call, thrown: unknown): void
  ended(call: Call): void
}

const AT_ONCE: Finisher = {
  threw: (call, thrown) => call.reject(toIpcError(thrown)),
  ended: (call) => call.resolve(''),
}

/** Runs a handler for a call or a stream, and settles the call with what comes of it. */
export function serve(call: Call, handler: Handler, codec: Codec, finisher = AT_ONCE): void {
  serveCall(call, handler, codec, finisher, produce)
}

/** `serve` without streams, unless it is given `start`. So `window.ipc` does not carry the code to produce one. */
export function serveCall(
  call: Call,
  handler: Handler,
  codec: Codec,
  finisher = AT_ONCE,
  start?: typeof produce,
): void {
  let input: unknown
  try {
    input = codec.decode(call.takePayload())
  } catch (thrown) {
    return call.fail(thrown)
  }
  liftStreamDeadline(call)
  const job = new Job(call, codec, finisher, start)
  call.callee = job
  try {
    const result = handler(input, new Context(call.from, job))
    if (!isThenable(result)) return job.finish(result)
    result.then(
      (value) => job.finish(value),
      (thrown: unknown) => finisher.threw(call, thrown),
    )
  } catch (thrown) {
    finisher.threw(call, thrown)
  }
}

function produce(call: Call, result: unknown): Producer | undefined {
  return isItems(result) ? new Producer(call, result) : undefined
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

/** For a name that nobody serves. */
export function noHandler(names: readonly string[]): IpcError {
  const more = names.length > LISTED_NAMES ? ` and ${names.length - LISTED_NAMES} more` : ''
  const served = names.length > 0 ? `${names.slice(0, LISTED_NAMES).join(', ')}${more}` : 'none'
  return new IpcError('UNKNOWN_CHANNEL', `There is no handler of that name. The endpoint serves ${served}`)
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
  readonly #finisher: Finisher
  readonly #start: typeof produce | undefined
  // Made on demand: most handlers never look, and it costs more than the rest of the call.
  #controller: AbortController | undefined
  #abort: IpcError | undefined
  #producer: Producer | undefined

  constructor(call: Call, codec: Codec, finisher: Finisher, start: typeof produce | undefined) {
    this.#start = start
    this.#finisher = finisher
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
    this.#producer?.stop()
  }

  ack(_call: Call, count: number): void {
    this.#producer?.ack(count)
  }

  finish(result: unknown): void {
    const call = this.#call
    try {
      const producer = (this.#producer = this.#start?.(call, result))
      if (producer) {
        if (call.kind !== Kind.stream)
          call.fail(new IpcError('UNSUPPORTED', 'This is a stream, not a call. Use stream'))
        if (call.isSettled) return producer.stop()
        producer.run(this.#codec).then(
          () => this.#finisher.ended(call),
          (thrown: unknown) => this.#finisher.threw(call, thrown),
        )
      } else if (call.kind === Kind.stream) {
        call.fail(new IpcError('UNSUPPORTED', 'This is a call, not a stream. Use invoke'))
      } else if (!call.isSettled) {
        call.resolve(this.#codec.encode(result))
      }
    } catch (thrown) {
      call.fail(thrown)
    }
  }
}
