import { Queue } from '../shared/queue.js'

/** Enough for the code that awaits one message to run before the next arrives, as it does between real tasks. */
const MICROTASKS = 32
/** An endless stream must not starve the timer that would end it. */
const TURNS_PER_TASK = 256

// Taken now, before a test fakes it.
const { setTimeout: realTimeout } = globalThis

/** Stands in for the event loop between page and main. It runs on microtasks, so fake timers do not stop it. */
export class Turns {
  readonly #jobs = new Queue<() => void>()
  #count = 0

  add(job: () => void): void {
    this.#jobs.push(job)
    if (this.#jobs.size === 1) void this.#run()
  }

  /** Runs a job after what the page has just done has arrived, such as adding a listener. */
  later(job: () => void): void {
    this.add(() => this.add(job))
  }

  async #run(): Promise<void> {
    for (let job = this.#jobs.peek(); job; job = this.#jobs.peek()) {
      if (++this.#count % TURNS_PER_TASK === 0) await nextTask()
      for (let tick = 0; tick < MICROTASKS; tick++) await undefined
      try {
        job()
      } finally {
        this.#jobs.shift()
      }
    }
  }
}

function nextTask(): Promise<unknown> {
  if (typeof MessageChannel === 'undefined') return new Promise((resolve) => realTimeout(resolve))
  const { port1, port2 } = new MessageChannel()
  port2.postMessage(0)
  return new Promise((resolve) => (port1.onmessage = resolve)).finally(() => port1.close())
}
