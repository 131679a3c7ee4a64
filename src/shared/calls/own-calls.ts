import type { IpcError } from '../errors.js'
import type { Payload } from '../values/payload.js'
import type { Call } from './call.js'
import { tooManyCalls } from './peer.js'
import { PendingCalls } from './pending.js'

/** The calls that this process's own code has pending. A peer's are counted where they are received. */
export class OwnCalls {
  readonly #calls = new PendingCalls<Call>()

  /** Returns the call's number. Throws `BUSY` past `limit`. */
  add(call: Call, limit: number, onResult?: (payload: Payload) => void): number {
    if (this.#calls.size >= limit) throw tooManyCalls(limit)
    const id = this.#calls.add(call)
    call.observe({
      settled: (error, result): void => {
        this.#calls.delete(id)
        if (!error) onResult?.(result)
      },
    })
    return id
  }

  abortAll(error: IpcError): void {
    for (const call of this.#calls.values()) call.abort(error)
  }
}
