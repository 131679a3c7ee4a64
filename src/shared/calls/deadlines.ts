import { LONGEST_TIMER_MS } from '../limits.js'
import { DEFAULT_TIMEOUT } from './message.js'

/** A call, as far as its deadline goes. */
export interface Timed {
  readonly timeoutMs: number
  readonly isSettled: boolean
  /** When it expires, as `performance.now()` counts; 0 while it has no deadline. */
  deadline: number
  allowedMs: number
  expire(): void
}

interface NodeTimer {
  ref?(): unknown
  unref?(): unknown
}

/** Each firing looks at every call, so firings keep this far apart. */
const GRAIN_MS = 10

// One timer serves every deadline in the process: a timer for each call costs more than relaying the call.
const calls = new Set<Timed>()
let timer: ReturnType<typeof setTimeout> | undefined
let firesAt = Infinity

export function startDeadline(call: Timed, defaultMs: number): void {
  const ms = (call.allowedMs = call.timeoutMs === DEFAULT_TIMEOUT ? defaultMs : call.timeoutMs)
  if (ms === 0 || call.isSettled) return
  const now = performance.now()
  call.deadline = now + ms
  calls.add(call)
  if (call.deadline < firesAt) arm(call.deadline, now)
  else if (calls.size === 1) (timer as NodeTimer | undefined)?.ref?.()
}

export function clearDeadline(call: Timed): void {
  if (call.deadline === 0) return
  call.deadline = 0
  calls.delete(call)
  // Left to run out, since the next call would only set it again, but it must not keep Node alive.
  if (calls.size === 0) (timer as NodeTimer | undefined)?.unref?.()
}

function arm(at: number, now: number): void {
  clearTimeout(timer)
  firesAt = at
  timer = setTimeout(fire, Math.min(Math.ceil(at - now), LONGEST_TIMER_MS))
}

function fire(): void {
  timer = undefined
  firesAt = Infinity
  const now = performance.now()
  for (const call of calls) if (call.deadline <= now) call.expire()
  let next = Infinity
  for (const call of calls) next = Math.min(next, call.deadline)
  if (next < firesAt) arm(Math.max(next, now + GRAIN_MS), now)
}
