import { MessageChannelMain, type WebContents, type WebFrameMain } from 'electron'
import type { BridgeCore } from '../node/bridge/core.js'
import { invalid } from '../node/settings.js'
import type { Call } from '../shared/calls/call.js'
import { Kind, type Message } from '../shared/calls/message.js'
import { Peer, type PeerHost } from '../shared/calls/peer.js'
import { IpcError, toIpcError } from '../shared/errors.js'
import type { Limits } from '../shared/limits.js'
import { Link } from '../shared/page/link.js'
import type { Terms } from '../shared/page/opening.js'
import { TYPED_CODEC } from '../shared/values/codec.js'
import { Access, type AttachOptions, forbidden } from './access.js'
import { attached, type Doorkeeper } from './door.js'
import { loadedUrl } from './loads.js'

/** `window.ipc` takes one link and `createClient` another. Each has its own limits, so their number has one too. */
const MAX_LINKS = 8

let lastDocument = 0

/** An attached window: its access rules, and the links of the document that it shows now. */
export class Attachment implements Doorkeeper, PeerHost {
  readonly limits: Limits
  readonly #contents: WebContents
  readonly #access: Access
  readonly #core: BridgeCore
  readonly #onDetach: () => void
  readonly #links = new Set<Peer>()
  #document = 0
  #url = ''

  constructor(contents: WebContents, options: AttachOptions, core: BridgeCore, onDetach: () => void) {
    if (typeof contents?.getURL !== 'function' || 'webContents' in contents || contents.isDestroyed()) {
      throw invalid('attach takes a live webContents, such as win.webContents')
    }
    if (attached.has(contents))
      throw invalid('This webContents is attached already, and can have only one bridge. Detach it first')
    this.#access = new Access(options, core.endpoints)
    this.#contents = contents
    this.#core = core
    this.#onDetach = onDetach
    const sizes = [...core.endpoints.values()].map(({ limits }) => limits.maxMessageBytes)
    this.limits = { ...core.limits, maxMessageBytes: Math.max(core.limits.maxMessageBytes, ...sizes) }
    attached.set(contents, this)
    this.#onNavigate(undefined, loadedUrl(contents))
    // First in line, so that the app's own listeners find the old document released.
    contents.prependListener('did-navigate', this.#onNavigate)
    contents.prependListener('render-process-gone', this.#onGone)
    contents.prependListener('destroyed', this.#onDestroyed)
  }

  detach(reason = forbidden('This window was detached. Call bridge.attach(win.webContents) again')): void {
    if (attached.get(this.#contents) !== this) return
    attached.delete(this.#contents)
    this.#contents
      .off('did-navigate', this.#onNavigate)
      .off('render-process-gone', this.#onGone)
      .off('destroyed', this.#onDestroyed)
    for (const link of this.#links) link.drop(reason)
    this.#onDetach()
  }

  admit(frame: WebFrameMain, ticket: string): Terms {
    this.#access.checkPage(this.#url, frame.origin)
    if (this.#links.size >= MAX_LINKS)
      throw new IpcError('BUSY', `This document has ${MAX_LINKS} links already. Bundle one copy of the client`)
    const { port1: port, port2 } = new MessageChannelMain()
    frame.postMessage(ticket, null, [port2])
    const link = new Link(port, this.limits, TYPED_CODEC)
    const peer = new Peer(this.#contents.id, link, this, this.#document)
    this.#links.add(peer)
    port.on('message', ({ data }) => {
      try {
        link.read(data, peer)
      } catch (thrown) {
        peer.drop(toIpcError(thrown, 'PROTOCOL'))
      }
    })
    port.once('close', () => peer.closed({ reason: 'closed', message: 'the page is gone' }))
    port.start()
    const endpoints = [...this.#core.endpoints.values()]
      .filter(({ name }) => this.#access.allowsEndpoint(name))
      .map(({ name, service, limits }) => ({
        name,
        format: service.format,
        maxDepth: limits.maxDepth,
        maxMessageBytes: limits.maxMessageBytes,
      }))
    return { endpoints, limits: this.limits }
  }

  onCall(call: Call, message: Message): void {
    call.to = message.peer
    this.#core.dispatch(call, this.#access.checkCall)
    if (!call.isSettled && (call.kind === Kind.send || call.kind === Kind.broadcast)) this.#reportIfOrphaned(call)
  }

  /** A send that has to wait may outlive its document, and then only main is left to hear that it failed. */
  #reportIfOrphaned(call: Call): void {
    const { caller } = call
    call.caller = {
      resolve: (_call, payload) => caller.resolve(call, payload),
      reject: (_call, error): void => {
        if (!this.#links.has(call.origin as Peer)) this.#core.report(error)
        caller.reject(call, error)
      },
    }
  }

  onEvent(): void {}

  onClose(peer: Peer, _ending: unknown, fault: IpcError | undefined): void {
    this.#links.delete(peer)
    if (fault && attached.get(this.#contents) === this) this.#core.report(fault)
  }

  /** Fires when another document has taken the old one's place, and never for routing within a page. */
  readonly #onNavigate = (_event: unknown, url: string): void => {
    this.#release('the page was reloaded or left')
    this.#document = ++lastDocument
    this.#url = url
    this.#access.noteLoaded(url)
  }

  readonly #onGone = (): void => this.#release("the page's process is gone")

  readonly #onDestroyed = (): void => {
    this.#release('the window was closed')
    this.detach()
  }

  #release(message: string): void {
    for (const link of this.#links) link.closed({ reason: 'closed', message })
  }
}
