import { IpcError, toIpcError } from '../shared/errors.js'
import {
  createTicket,
  LINK_VERSION,
  meetingPoint,
  OPEN_CHANNEL,
  type Opening,
  type Terms,
} from '../shared/page/opening.js'

type Opened = Promise<{ port: MessagePort; terms: Terms }>

/** For the client, which may find itself where there is no preload. */
export async function openPort(): Opened {
  if (typeof window === 'undefined') {
    const fix =
      "Call createClient in the page, and pass a worker's calls to it with postMessage. In a test, call mockIpc"
    throw new IpcError('FORBIDDEN', `Only a page can reach the bridge, and this is a worker or Node. ${fix}`)
  }
  return askPreload(
    "Use 'electron-native-ipc/preload-script' as the window's preload, or call exposeBridge() in your own. If you do, the console says why it did not load",
  )
}

/** The preload asks main on the page's behalf. `fix` is for when it does not reply. */
export function askPreload(fix = ''): Opened {
  return new Promise((resolve, reject) => {
    const target = meetingPoint()
    const ticket = createTicket()
    const onReply = (event: Event): void => {
      const { data: opening, ports } = event as MessageEvent<Opening>
      if ('terms' in opening) resolve({ port: ports[0] as MessagePort, terms: opening.terms })
      else reject(toIpcError(opening.refusal))
    }
    const request = new MessageEvent(OPEN_CHANNEL, {
      data: ticket,
      lastEventId: String(LINK_VERSION),
      cancelable: true,
    })
    // The preload cancels the event to say that it will reply.
    if (!target.dispatchEvent(request)) return target.addEventListener(ticket, onReply, { once: true })
    reject(new IpcError('FORBIDDEN', `This frame has no window.ipc. ${fix}`))
  })
}
