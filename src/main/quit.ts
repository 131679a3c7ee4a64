import { app, type Event } from 'electron'
import { within } from '../node/process/within.js'

/** Past the helpers' own time: enough to kill one, and to give up on one that cannot be killed. */
const GRACE_MS = 4000

export interface Closer {
  close(): Promise<void>
  /** The longest that one of its helpers may take to leave. */
  stopTimeoutMs(): number
}

const closers = new Set<Closer>()
let hasQuit = false

/** Holds a quit back until `close` is done, so that helpers get their time to leave. Returns the way to stop that. */
export function closeBeforeQuit(closer: Closer): () => void {
  if (closers.size === 0) app.on('before-quit', listenLast).on('will-quit', onWillQuit).on('quit', onQuit)
  closers.add(closer)
  return () => {
    if (!closers.delete(closer) || closers.size > 0) return
    app.off('before-quit', listenLast).off('will-quit', onWillQuit).off('quit', onQuit)
  }
}

/** The app's own listeners come first: they may still need a helper, or call the quit off. */
function listenLast(): void {
  app.off('will-quit', onWillQuit).on('will-quit', onWillQuit)
}

function onWillQuit(event: Event): void {
  // A second instance quits before it is ready. Held back, it would go on to open its windows.
  if (event.defaultPrevented || !app.isReady()) return
  event.preventDefault()
  // The last bridge takes `onQuit` along when it has closed.
  app.once('quit', () => (hasQuit = true))
  // A listener that was added during the quit comes after this one, and may still call it off.
  let isCalledOff = false
  event.preventDefault = () => void (isCalledOff = true)
  setImmediate(() => isCalledOff || void finishQuit())
}

async function finishQuit(): Promise<void> {
  // Electron takes the quit for cancelled, so another `quit()` would run the app's listeners again, with no windows.
  app.removeAllListeners('before-quit').on('before-quit', (event) => event.preventDefault())
  // A connection may stay open for long, or a server of the app's own may never report that it has closed.
  await within(Math.max(0, ...[...closers].map((closer) => closer.stopTimeoutMs())) + GRACE_MS, closeAll())
  // Of the quit's events, this emits only the one that is left: `quit`. After the app's own `exit()`, it would
  // replace the app's code with 0.
  if (!hasQuit) app.exit()
}

/** After the app's own `exit()` nothing waits for this. The sockets go at once, and the watchdog does the rest. */
function onQuit(): void {
  hasQuit = true
  void closeAll()
}

function closeAll(): Promise<unknown> {
  return Promise.allSettled([...closers].map((closer) => closer.close()))
}
