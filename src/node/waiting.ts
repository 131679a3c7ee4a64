import type { Call, Callee } from '../shared/calls/call.js'
import { IpcError } from '../shared/errors.js'
import { type Limits, MESSAGE_OVERHEAD } from '../shared/limits.js'
import { weigh } from '../shared/values/payload.js'

/** The calls that wait for a peer, oldest first. */
export class Waiting implements Callee {
  /** Why they wait, for a timeout's message. */
  readonly explain: () => string
  readonly #limits: Limits
  readonly #costs = new Map<Call, number>()
  #bytes = 0

  constructor(limits: Limits, explain: () => string) {
    this.#limits = limits
    this.explain = explain
  }

  /** A live view: it includes what is added, and skips what is released, while it is walked. */
  get calls(): Iterable<Call> {
    return this.#costs.keys()
  }

  /** Throws `BUSY` past the queue limit. */
  add(call: Call): void {
    const cost = weigh(call.payload) + MESSAGE_OVERHEAD
    if (this.#costs.size > 0 && this.#bytes + cost > this.#limits.maxQueuedBytes) {
      throw new IpcError('BUSY', `${this.#bytes} bytes already wait for a peer to connect. Raise maxQueuedBytes`)
    }
    this.#costs.set(call, cost)
    this.#bytes += cost
    call.callee = this
  }

  release(call: Call): void {
    this.#bytes -= this.#costs.get(call) ?? 0
    this.#costs.delete(call)
    call.callee = undefined
  }

  fail(error: IpcError): void {
    for (const call of [...this.calls]) call.fail(error)
  }
}
