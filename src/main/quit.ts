import { app, type Event } from 'electron'

const closers = new Set<() => Promise<void>>()

/** Holds a quit back until `close` is done, so that helpers get their time to leave. Returns the way to stop that. */
export function closeBeforeQuit(close: () => Promise<void>): () => void {
  if (closers.size === 0) app.on('before-quit', listenLast).on('will-quit', onWillQuit).on('quit', closeAll)
  closers.add(close)
  return () => {
    if (!closers.delete(close) || closers.size > 0) return
    app.off('before-quit', listenLast).off('will-quit', onWillQuit).off('quit', closeAll)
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
  // A listener that was added during the quit comes after this one, and may still call it off.
  let isCalledOff = false
  event.preventDefault = () => void (isCalledOff = true)
  setImmediate(() => isCalledOff || void finishQuit())
}

async function finishQuit(): Promise<void> {
  // Electron takes the quit for cancelled, so another `quit()` would run the app's listeners again, with no windows.
  app.removeAllListeners('before-quit').on('before-quit', (event) => event.preventDefault())
  await closeAll()
  // Of the quit's events, this emits only the one that is left: `quit`.
  app.exit()
}

/** After the app's own `exit()` nothing waits for this. The sockets go at once, and the watchdog does the rest. */
function closeAll(): Promise<unknown> {
  return Promise.allSettled([...closers].map((close) => close()))
}
