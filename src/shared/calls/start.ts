import { MAX_CHANNEL_LENGTH } from '../channel.js'
import { inChannel, IpcError, messageOf } from '../errors.js'
import type { Unsubscribe } from '../listeners.js'
import type { Payload } from '../values/payload.js'
import { Call, type Caller, type Party } from './call.js'
import { Kind, MAX_PROMISE_ID } from './message.js'
import { StreamReader } from './stream-reader.js'

export interface CallOptions {
  /** The deadline for this call; 0 for none. @default the endpoint's */
  timeoutMs?: number | undefined
  /** One of many peers. @default the newest */
  to?: number | undefined
  signal?: AbortSignal | undefined
}

/** Where calls from this process's own code begin. */
export interface Starter {
  readonly origin: Party
  /** Sets the call's codec and payload, and sends it on its way. It may throw. */
  submit(call: Call, value: unknown): void
  /** Shapes the error that a promise rejects with. */
  readonly present?: ((error: IpcError) => unknown) | undefined
}

/** Any call with one answer. */
export function startCall(
  kind: Kind,
  channel: string,
  value: unknown,
  options: CallOptions | undefined,
  starter: Starter,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const { present } = starter
    const caller = new PromiseCaller(resolve, present ? (error): void => reject(present(error)) : reject)
    const call = new Call(kind, channel, starter.origin, caller)
    if (options?.signal) caller.stopWatching = watchSignal(call, options.signal, (error) => call.abort(error))
    submit(call, value, options, starter)
  })
}

export function startStream(
  channel: string,
  value: unknown,
  options: CallOptions | undefined,
  starter: Starter,
): AsyncIterableIterator<unknown> {
  const reader = new StreamReader(channel, starter.origin)
  if (options?.signal) reader.stopWatching = watchSignal(reader.call, options.signal, (error) => reader.stop(error))
  submit(reader.call, value, options, starter)
  return reader.iterator()
}

/** Never throws: whatever is wrong fails the call. */
export function submit(call: Call, value: unknown, options: CallOptions | undefined, starter: Starter): void {
  try {
    if (typeof call.channel !== 'string' || call.channel.length > MAX_CHANNEL_LENGTH) {
      call.channel = ''
      throw new IpcError('UNKNOWN_CHANNEL', `A channel is a string of at most ${MAX_CHANNEL_LENGTH} characters`)
    }
    if (options) applyOptions(call, options)
    if (!call.isSettled) starter.submit(call, value)
  } catch (thrown) {
    call.fail(thrown)
  }
}

/** Few await a send, so its failure is reported too, and never counts as an unhandled rejection. */
export function reported<T>(promise: Promise<T>, report: (thrown: unknown) => void): Promise<T> {
  promise.catch(report)
  return promise
}

class PromiseCaller implements Caller {
  stopWatching: Unsubscribe | undefined
  readonly #resolve: (value: unknown) => void
  readonly #reject: (error: IpcError) => void

  constructor(resolve: (value: unknown) => void, reject: (error: IpcError) => void) {
    this.#resolve = resolve
    this.#reject = reject
  }

  resolve(call: Call, payload: Payload): void {
    this.stopWatching?.()
    try {
      if (call.kind === Kind.send) this.#resolve(undefined)
      else this.#resolve(call.kind === Kind.broadcast ? Number(payload) : call.codec?.decode(payload))
    } catch (thrown) {
      this.#reject(inChannel(call.channel, thrown))
    }
  }

  reject(_call: Call, error: IpcError): void {
    this.stopWatching?.()
    this.#reject(error)
  }
}

function applyOptions(call: Call, { timeoutMs, to }: CallOptions): void {
  if (timeoutMs !== undefined) {
    if (typeof timeoutMs !== 'number' || !(timeoutMs >= 0)) {
      throw new IpcError('INVALID_PAYLOAD', `timeoutMs must be a number of 0 or more, not ${String(timeoutMs)}`)
    }
    call.timeoutMs = timeoutMs > MAX_PROMISE_ID ? 0 : Math.ceil(timeoutMs)
  }
  if (to !== undefined) {
    if (!Number.isInteger(to) || to < 1 || to > MAX_PROMISE_ID) {
      throw new IpcError('INVALID_PAYLOAD', `"to" must be a peer's number, as onConnect gives it, not ${String(to)}`)
    }
    call.to = to
  }
}

function watchSignal(call: Call, signal: AbortSignal, onAbort: (error: IpcError) => void): Unsubscribe | undefined {
  if (typeof signal.addEventListener !== 'function') {
    return void call.fail(new IpcError('UNSUPPORTED', "This signal is no AbortSignal. Pass the controller's signal"))
  }
  const abort = (): void => onAbort(new IpcError('ABORTED', `The call was cancelled: ${messageOf(signal.reason)}`))
  if (signal.aborted) return void abort()
  const aborts = watchers.get(signal) ?? new Set()
  watchers.set(signal, aborts.add(abort))
  signal.addEventListener('abort', abortAll)
  return () => {
    if (aborts.delete(abort) && aborts.size === 0) signal.removeEventListener('abort', abortAll)
  }
}

// Calls that share a signal share one listener: adding one walks all the others, and Node warns past ten.
const watchers = new WeakMap<AbortSignal, Set<() => void>>()

function abortAll(this: AbortSignal): void {
  watchers.get(this)?.forEach((abort) => abort())
}
