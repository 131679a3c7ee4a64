import type { PagePort } from '../shared/page/page-core.js'
import type { Turns } from './turns.js'

/** One end of a MessageChannel, which jsdom lacks. Unlike a real one it closes at once, so the next test starts clean. */
export class MockPort implements PagePort {
  readonly other: MockPort
  readonly #turns: Turns
  readonly #listeners = new Map<string, (event: object) => void>()
  #isClosed = false

  constructor(turns: Turns, other?: MockPort) {
    this.#turns = turns
    this.other = other ?? new MockPort(turns, this)
  }

  addEventListener(type: 'message' | 'close', listener: (event: object) => void): void {
    this.#listeners.set(type, listener)
  }

  start(): void {
    if (this.#isClosed) this.#listeners.get('close')?.({})
  }

  postMessage(batch: unknown[]): void {
    const data = clone(batch)
    this.#turns.add(() => this.#isClosed || this.other.#listeners.get('message')?.({ data }))
  }

  close(): void {
    if (this.#isClosed) return
    this.#isClosed = this.other.#isClosed = true
    this.other.#listeners.get('close')?.({})
  }
}

/** Its bytes are of this realm, as a real clone's are. Under jsdom, TextEncoder's are of another. */
function clone(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(clone)
  return ArrayBuffer.isView(value) ? new Uint8Array(value as Uint8Array) : value
}
