import { ipcRenderer } from 'electron'
import { createTicket, meetingPoint, OPEN_CHANNEL, type Opening } from '../shared/page/opening.js'

interface Reply {
  data: Opening
  ports?: MessagePort[]
}

/**
 * Gives `window.ipc` and the client their ports, or with `fault` only that refusal. A port cannot cross contextBridge,
 * but a DOM event is seen by both worlds, each with its own clone of the data.
 */
export function servePorts(fault: string | undefined): void {
  const target = meetingPoint()
  target.addEventListener(OPEN_CHANNEL, (event) => {
    const { data: ticket, lastEventId: version } = event as MessageEvent<unknown>
    if (event.defaultPrevented || typeof ticket !== 'string' || !ticket.startsWith(`${OPEN_CHANNEL}:`)) return
    event.preventDefault()
    const reply = fault ? Promise.resolve({ data: forbidden(fault) }) : askMain(Number(version))
    void reply.then((init) => target.dispatchEvent(new MessageEvent(ticket, init)))
  })
}

async function askMain(version: number): Promise<Reply> {
  // A channel of its own, so that a port meant for the last document is never taken by this one.
  const ticket = createTicket()
  const delivery = new Promise<MessagePort[]>((resolve) => ipcRenderer.once(ticket, ({ ports }) => resolve(ports)))
  const data = (await ipcRenderer.invoke(OPEN_CHANNEL, version, ticket).catch(noBridge)) as Opening
  if ('terms' in data) return { data, ports: await delivery }
  ipcRenderer.removeAllListeners(ticket)
  return { data }
}

function noBridge(): Opening {
  return forbidden(
    'Main has no open bridge. Call createBridge, and bridge.attach(win.webContents) before the window loads',
  )
}

function forbidden(message: string): Opening {
  return { refusal: { name: 'IpcError', code: 'FORBIDDEN', message, data: undefined } }
}
