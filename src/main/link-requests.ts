import { ipcMain, type IpcMainInvokeEvent, type WebContents, type WebFrameMain } from 'electron'
import { IpcError, toFailure, toIpcError } from '../shared/errors.js'
import { LINK_VERSION, OPEN_CHANNEL, type Opening, type Terms } from '../shared/page/opening.js'
import { forbidden } from './access.js'
import { stopWatchingLoads, watchLoads } from './loads.js'

export interface LinkGranter {
  /** Sends the frame a port on the channel `ticket`, or throws why not. */
  admit(frame: WebFrameMain, ticket: string): Terms
}

/** The attached windows, of every bridge. */
export const attached = new WeakMap<WebContents, LinkGranter>()

let bridges = 0

/** Answers documents that ask for a link, for as long as any bridge is open. Returns the way to stop. */
export function answerLinkRequests(): () => void {
  if (bridges++ === 0) {
    ipcMain.handle(OPEN_CHANNEL, answer)
    watchLoads()
  }
  let isOpen = true
  return () => {
    if (isOpen && --bridges === 0) {
      ipcMain.removeHandler(OPEN_CHANNEL)
      stopWatchingLoads()
    }
    isOpen = false
  }
}

function answer(event: IpcMainInvokeEvent, version: unknown, ticket: unknown): Opening {
  try {
    const { sender, senderFrame, processId, frameId } = event
    const attachment = attached.get(sender)
    if (!attachment) throw forbidden('This window is not attached. Call bridge.attach(win.webContents) before it loads')
    const { mainFrame } = sender
    // The IDs tell the present document from one that is on its way out.
    if (senderFrame !== mainFrame || processId !== mainFrame.processId || frameId !== mainFrame.routingId) {
      throw forbidden(
        "Only a window's main frame may use the bridge. Call from the top page, and pass results to the frame",
      )
    }
    if (version !== LINK_VERSION || typeof ticket !== 'string' || !ticket.startsWith(`${OPEN_CHANNEL}:`)) {
      throw new IpcError(
        'PROTOCOL',
        'The preload and main do not match. Build both with the same release of electron-native-ipc',
      )
    }
    return { terms: attachment.admit(mainFrame, ticket) }
  } catch (thrown) {
    return { refusal: toFailure(toIpcError(thrown, 'FORBIDDEN')) }
  }
}
