import { app, type WebContents } from 'electron'
import { bridgeOf, type BridgeOptions, type Bridge as NodeBridge } from '../node/bridge/bridge.js'
import { bridgeClosed, BridgeCore, type CoreOptions } from '../node/bridge/core.js'
import type { NoContract } from '../shared/contract.js'
import type { Unsubscribe } from '../shared/listeners.js'
import type { AttachOptions } from './access.js'
import { Attachment } from './attachment.js'
import { answerLinkRequests } from './link-requests.js'
import { closeBeforeQuit } from './quit.js'
import { launchScript } from './utility.js'

export interface Bridge<C = NoContract> extends NodeBridge<C> {
  /** Lets a window's page in. Call it before loading. Returns the function that shuts it out again. */
  attach(webContents: WebContents, options?: AttachOptions<C>): Unsubscribe
}

export function createBridge<C = NoContract>(options: BridgeOptions<NoInfer<C>>): Bridge<C> {
  const attachments = new Set<Attachment>()
  const core = new BridgeCore(options as CoreOptions, {
    launchScript,
    isPackaged: app.isPackaged,
    tellPages: (name) => Promise.all([...attachments].map((attachment) => attachment.tell(name))),
  })
  const stopAnswering = answerLinkRequests()
  const stopWatchingQuit = closeBeforeQuit({ close, stopTimeoutMs: () => core.stopTimeoutMs })

  function attach(webContents: WebContents, access: AttachOptions<C> = {}): Unsubscribe {
    if (core.isClosed) throw bridgeClosed()
    const attachment = new Attachment(webContents, access as AttachOptions, core, () => attachments.delete(attachment))
    attachments.add(attachment)
    return () => attachment.detach()
  }

  function close(): Promise<void> {
    // Endpoints first, so that pages hear of it before their links end.
    const closed = core.close()
    for (const attachment of attachments) attachment.detach(bridgeClosed())
    stopAnswering()
    return closed.finally(stopWatchingQuit)
  }

  return { ...bridgeOf<C>(core), attach, close }
}
