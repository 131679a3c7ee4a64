import { MAX_PROMISE_ID } from '../../shared/calls/message.js'
import { IpcError } from '../../shared/errors.js'
import type { Id } from './dialect.js'

/** The calls that a helper has been given and has not answered, also those that nobody waits for any more. */
export class Asked {
  readonly #ids = new Set<number>()
  #oldest = 0
  #highest = 0
  #hasSeenIds = false

  get size(): number {
    return this.#ids.size
  }

  /** Throws `BUSY` if one more could not be matched with its answer. */
  makeRoom(limit: number): void {
    if (this.#ids.size < limit) return
    // A helper that gives IDs may leave cancelled calls unanswered for good.
    if (this.#hasSeenIds) return void this.#ids.delete(this.#findOldest())
    throw new IpcError('BUSY', `The helper has yet to answer ${limit} calls. Wait for some, or raise maxPendingCalls`)
  }

  add(id: number): void {
    if (this.#ids.size === 0) this.#oldest = id
    this.#ids.add(id)
    this.#highest = Math.max(this.#highest, id)
  }

  /** The promise ID that an answer means, or 0 if it can be no answer of ours. */
  match(given: Id | undefined, isLast: boolean): number {
    const hasId = given !== undefined && given !== null
    const id = hasId ? toNumber(given) : this.#findOldest()
    if (!(id >= 1 && id <= this.#highest)) return 0
    this.#hasSeenIds ||= hasId
    if (isLast) this.#ids.delete(id)
    return id
  }

  #findOldest(): number {
    if (this.#ids.size === 0) return 0
    while (!this.#ids.has(this.#oldest)) this.#oldest = (this.#oldest % MAX_PROMISE_ID) + 1
    return this.#oldest
  }
}

function toNumber(id: unknown): number {
  const isDigits = typeof id === 'string' ? /^\d{1,10}$/.test(id) : typeof id === 'bigint' || Number.isInteger(id)
  return isDigits ? Number(id) : 0
}
