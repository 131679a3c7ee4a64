import type { Call, Callee } from './call.js'
import { inChannel, IpcError, toIpcError } from '../errors.js'
import type { Payload } from '../values/payload.js'

const NONE: ReadonlySet<Call> = new Set()

/** Pending subscriptions by name, oldest first. One ends as any call does, so a document that goes leaves none. */
export class Subscribers implements Callee {
  readonly #byName = new Map<string, Set<Call>>()

  add(call: Call): void {
    call.callee = this
    this.#byName.set(call.name, (this.#byName.get(call.name) ?? new Set()).add(call))
  }

  of(name: string): ReadonlySet<Call> {
    return this.#byName.get(name) ?? NONE
  }

  all(): Call[] {
    return [...this.#byName.values()].flatMap((calls) => [...calls])
  }

  release(call: Call): void {
    const calls = this.#byName.get(call.name)
    if (calls?.delete(call) && calls.size === 0) this.#byName.delete(call.name)
  }
}

/** Delivers events to those who listen, and the last value of a retained one to those who come late. */
export class Topics {
  readonly subscribers = new Subscribers()
  readonly #retained: Map<string, { payload: Payload; from: number } | undefined>
  readonly #missed = new WeakMap<Call, number>()
  readonly #report: (thrown: unknown) => void

  constructor(retain: readonly string[], report: (thrown: unknown) => void) {
    this.#retained = new Map(retain.map((name) => [name, undefined]))
    this.#report = report
  }

  subscribe(call: Call): void {
    this.subscribers.add(call)
    const last = this.#retained.get(call.name)
    if (!last) return
    const replay = (): void => {
      if (!call.isSettled && this.#retained.get(call.name) === last) this.#deliver(call, last.payload, last.from, true)
    }
    // A listener in main must not run before `onReceived` has returned.
    if (call.origin.document === undefined) queueMicrotask(replay)
    else replay()
  }

  /** Whether an event of this name would reach anyone, now or later. */
  wants(name: string): boolean {
    return this.subscribers.of(name).size > 0 || this.#retained.has(name)
  }

  /** Returns how many took it. */
  publish(
    name: string,
    payload: Payload,
    from: number,
    onEach?: (call: Call, error: IpcError | undefined) => void,
  ): number {
    const isRetained = this.#retained.size > 0 && this.#retained.has(name)
    const calls = this.subscribers.of(name)
    let taken = 0
    // By count, so that a listener which subscribes anew is not called with the same event for ever.
    let left = calls.size
    for (const call of calls) {
      if (left-- === 0) break
      const error = this.#deliver(call, payload, from, isRetained)
      if (!error) taken++
      onEach?.(call, error)
    }
    if (isRetained) this.#retained.set(name, { payload, from })
    return taken
  }

  /** A document that does not read misses events. That is reported when it begins, and with a count when it ends. */
  #deliver(call: Call, payload: Payload, from: number, isRetained: boolean): IpcError | undefined {
    const missed = this.#missed.get(call)
    try {
      call.caller.item?.(call, payload, from, isRetained)
    } catch (thrown) {
      const error = toIpcError(thrown)
      this.#missed.set(call, (missed ?? 0) + 1)
      if (missed === undefined)
        this.#tell(call, new IpcError(error.code, `A document is missing events. ${error.message}`))
      return error
    }
    if (missed === undefined) return undefined
    this.#missed.delete(call)
    this.#tell(call, new IpcError('BUSY', `A document missed ${missed} events while it was not reading`, { missed }))
    return undefined
  }

  #tell(call: Call, cause: IpcError): void {
    const error = inChannel(call.channel, cause)
    call.caller.missed?.(call, error)
    this.#report(error)
  }
}
