import type { Session } from './session.js'

export interface HeartbeatOptions {
  /** The time between pings. @default 2000 */
  intervalMs: number
  /** How many pings in a row may bring nothing. @default 5 */
  misses: number
}

/**
 * Counts pings, not time: after a stall or a sleep one tick fires, and that is one miss at most. Any bytes count as an
 * answer, and so does a backlog of ours, behind which the answer may be waiting. Returns the way to stop.
 */
export function startHeartbeat(
  { intervalMs, misses }: HeartbeatOptions,
  session: Session,
  ping: () => void,
  onSilence: () => void,
): () => void {
  let missed = 0
  let seen = session.progress
  const timer = setInterval(() => {
    if (seen !== session.progress || !session.inbox.isIdle) missed = 0
    seen = session.progress
    if (missed++ < misses) ping()
    else onSilence()
  }, intervalMs)
  return () => clearInterval(timer)
}
