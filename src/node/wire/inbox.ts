import { isAnswer, type Message, runsAtOnce } from '../../shared/calls/message.js'
import { MESSAGE_OVERHEAD, MiB } from '../../shared/limits.js'
import { Queue } from '../../shared/queue.js'
import { weigh } from '../../shared/values/payload.js'

/** How long one connection may keep the event loop before others get a turn. */
const TURN_MS = 4
/** Reading pauses while this much waits. */
const BACKLOG_BYTES = MiB

/** Node would read 2 MiB in one turn, and a large message has no steps between which to give way. */
const TURN_BYTES = 512 * 1024

export interface Pausable {
  pause(): void
  resume(): void
}

/** A message, or anything else that has to keep its place among them, with the `bytes` that wait for it. */
type Step = Message | ((() => void) & { bytes?: number })

/** What has been read from one connection, handled in order and at a pace that leaves the event loop its turns. */
export class Inbox {
  /** Raised to read ahead. */
  limit = BACKLOG_BYTES
  /** How many steps it has ever taken in. */
  taken = 0
  /** Runs each time that it gives up its turn. */
  onBehind: (() => void) | undefined
  readonly #source: Pausable
  readonly #deliver: (message: Message) => void
  #steps = new Queue<Step>()
  #bytes = 0
  #spentMs = 0
  #readBytes = 0
  #isBusy = false
  #waitsFor: Promise<unknown> | undefined
  #isPaused = false
  #hasAnswered = false

  constructor(source: Pausable, deliver: (message: Message) => void) {
    this.#source = source
    this.#deliver = deliver
  }

  get isIdle(): boolean {
    return this.#steps.size === 0
  }

  get isFull(): boolean {
    return this.#bytes > this.limit
  }

  push(step: Step): void {
    this.taken++
    this.#steps.push(step)
    this.#bytes += costOf(step)
    if (!this.#isBusy) this.#run()
    else this.regulate()
  }

  /** Counts a read, and rests the source until the next turn when it has had its share. */
  noteRead(bytes: number): void {
    if (this.#readBytes >= TURN_BYTES || (this.#readBytes += bytes) < TURN_BYTES) return
    this.regulate()
    setImmediate(() => {
      this.#readBytes = 0
      this.regulate()
    })
  }

  /** The next step waits until `promise` has resolved. */
  waitFor(promise: Promise<unknown>): void {
    this.#waitsFor = promise
  }

  clear(): void {
    this.#steps = new Queue()
    this.#bytes = 0
    this.regulate()
  }

  /** Pauses or resumes the source, by how much waits. */
  regulate(): void {
    if (this.#isPaused === (this.#bytes > this.limit || this.#readBytes >= TURN_BYTES)) return
    this.#isPaused = !this.#isPaused
    if (this.#isPaused) this.#source.pause()
    else this.#source.resume()
  }

  readonly #run = (): void => {
    this.#isBusy = true
    let isWaiting = false
    try {
      let last = performance.now()
      for (let step = this.#steps.peek(); step && !(isWaiting = this.#givesWay(step)); step = this.#steps.peek()) {
        this.#steps.shift()
        // A payload that is passed on ahead shrinks while it waits.
        this.#bytes = this.isIdle ? 0 : this.#bytes - costOf(step)
        if (typeof step === 'function') step()
        else this.#handle(step)
        const now = performance.now()
        this.#spentMs += now - last
        last = now
      }
    } finally {
      this.#isBusy = isWaiting
      this.regulate()
    }
  }

  #handle(message: Message): void {
    this.#hasAnswered ||= isAnswer(message.kind)
    this.#deliver(message)
  }

  /** Whether something else has to run before `next`. If so, it arranges to go on afterwards. */
  #givesWay(next: Step): boolean {
    if (this.#waitsFor) {
      void this.#waitsFor.then(this.#run)
      this.#waitsFor = undefined
    } else if (this.#spentMs >= TURN_MS) {
      this.#spentMs = 0
      this.onBehind?.()
      setImmediate(this.#run)
    } else if (this.#hasAnswered && (typeof next === 'function' || runsAtOnce(next.kind))) {
      // The code that awaits an answer goes on in microtasks. A tick that is asked for among them follows them all.
      this.#hasAnswered = false
      queueMicrotask(() => process.nextTick(this.#run))
    } else {
      return false
    }
    return true
  }
}

function costOf(step: Step): number {
  return MESSAGE_OVERHEAD + (typeof step === 'function' ? (step.bytes ?? 0) : weigh(step.payload))
}
