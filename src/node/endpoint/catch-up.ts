import { setTimeout as delay } from 'node:timers/promises'
import type { Call, Party } from '../../shared/calls/call.js'
import { MiB } from '../../shared/limits.js'

const BEHIND_BYTES = 16 * MiB
const LOOK_MS = 5
/** A page that reads nothing for this many looks is not waited for. It misses events once its queue is full. */
const PATIENCE_LOOKS = 200

const stalled = new WeakSet<Party>()
const waits = new WeakMap<Party, Promise<void>>()

/** If a page that listens is far behind, but reading: a promise of its catching up, for which the sender should wait. */
export function catchingUp(listeners: Iterable<Call>, maxQueuedBytes: number): Promise<void> | undefined {
  const limit = Math.min(BEHIND_BYTES, maxQueuedBytes / 2)
  for (const { origin } of listeners) {
    const unsent = origin.unsentBytes ?? 0
    if (unsent <= limit / 2) stalled.delete(origin)
    if (unsent <= limit || stalled.has(origin)) continue
    const wait = waits.get(origin) ?? waitFor(origin, limit / 2).finally(() => waits.delete(origin))
    waits.set(origin, wait)
    return wait
  }
  return undefined
}

async function waitFor(page: Party, bytes: number): Promise<void> {
  for (let looks = 0, least = Infinity; (page.unsentBytes ?? 0) > bytes; looks++) {
    if ((page.unsentBytes ?? 0) < least) looks = 0
    if (looks > PATIENCE_LOOKS) return void stalled.add(page)
    least = Math.min(least, page.unsentBytes ?? 0)
    await delay(LOOK_MS)
  }
}
