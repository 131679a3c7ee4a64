import { ipcRenderer } from 'electron'
import { IpcError, toFailure, toIpcError } from '../shared/errors.js'
import { createTicket, OPEN_CHANNEL, type Opening, type Terms } from '../shared/page/opening.js'

/** Asks main for a port. Rejects with the reason if main refuses. */
export async function openPort(version: number): Promise<{ port: MessagePort; terms: Terms }> {
  // A channel of its own, so that a port meant for the last document is never taken by this one.
  const ticket = createTicket()
  const delivery = new Promise<MessagePort>((resolve) =>
    ipcRenderer.once(ticket, ({ ports }) => resolve(ports[0] as MessagePort)),
  )
  const opening = (await ipcRenderer.invoke(OPEN_CHANNEL, version, ticket).catch(noBridge)) as Opening
  if ('terms' in opening) return { port: await delivery, terms: opening.terms }
  ipcRenderer.removeAllListeners(ticket)
  throw toIpcError(opening.refusal)
}

/**
 * Gives `window.ipc` and the client their ports. A port cannot cross contextBridge, but a DOM event is seen by both
 * worlds, each with its own clone of the data.
 */
export function servePorts(open: typeof openPort): void {
  window.addEventListener(OPEN_CHANNEL, (event) => {
    const { data: ticket, lastEventId: version } = event as MessageEvent<unknown>
    if (event.defaultPrevented || typeof ticket !== 'string' || !ticket.startsWith(`${OPEN_CHANNEL}:`)) return
    event.preventDefault()
    const reply = (opening: Opening, ports: MessagePort[]): void =>
      void window.dispatchEvent(new MessageEvent(ticket, { data: opening, ports }))
    open(Number(version)).then(
      ({ port, terms }) => reply({ terms }, [port]),
      (thrown: unknown) => reply({ refusal: toFailure(toIpcError(thrown)) }, []),
    )
  })
}

function noBridge(): Opening {
  const message =
    'Main has no open bridge. Call createBridge, and bridge.attach(win.webContents) before the window loads'
  return { refusal: new IpcError('FORBIDDEN', message) }
}
