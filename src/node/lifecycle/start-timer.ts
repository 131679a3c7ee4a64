import { LONGEST_TIMER_MS } from '../../shared/limits.js'
import { within } from '../process/within.js'

export const START_TIMEOUT_MS = 25_000

/** Past this, a start is slow enough to look like a hang. */
const NOTE_AFTER_MS = 5000

export interface StartTimerEvents {
  onSlow?(note: string): void
  /** `limit` completes "It did not connect …". */
  onTimeout(limit: string): void
}

/** Times one step of a start, and returns the way to stop. `awaited` completes "Still waiting for …". */
export function startTimer(timeoutMs: number, awaited: string, events: StartTimerEvents): () => void {
  let stop!: () => void
  let isStopped = false
  const stopped = new Promise<void>((resolve) => (stop = resolve))
  const after = (ms: number, action: () => void): void => void within(ms, stopped).then(() => isStopped || action())
  if (timeoutMs <= LONGEST_TIMER_MS) {
    after(timeoutMs, () => events.onTimeout(`within ${timeoutMs} ms (spawn.startTimeoutMs)`))
    const note = `Still waiting for ${awaited} after ${NOTE_AFTER_MS} ms. It has ${timeoutMs} ms (spawn.startTimeoutMs)`
    if (timeoutMs > NOTE_AFTER_MS) after(NOTE_AFTER_MS, () => events.onSlow?.(note))
  }
  return () => {
    isStopped = true
    stop()
  }
}
