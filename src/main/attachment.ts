import { MessageChannelMain, type WebContents, type WebFrameMain } from 'electron'
import { type BridgeCore, isInFamily } from '../node/bridge/core.js'
import type { Endpoint } from '../node/endpoint/endpoint.js'
import { invalid } from '../node/settings.js'
import type { Call, Party } from '../shared/calls/call.js'
import { Kind, type Message } from '../shared/calls/message.js'
import { Peer, type PeerHost } from '../shared/calls/peer.js'
import { IpcError, toIpcError } from '../shared/errors.js'
import type { Limits } from '../shared/limits.js'
import { Link } from '../shared/page/link.js'
import type { Terms } from '../shared/page/opening.js'
import { TYPED_CODEC } from '../shared/values/codec.js'
import { Access, type AttachOptions, forbidden } from './access.js'
import { attached, type LinkGranter } from './link-requests.js'
import { KnownTerms, termsOf } from './known-terms.js'
import { loadedUrl } from './loads.js'

/** `window.ipc` takes one link and `createClient` another. Each has its own limits, so their number has one too. */
const MAX_LINKS = 8

let lastDocument = 0

/** An attached window: its access rules, and the links of the document that it shows now. */
export class Attachment implements LinkGranter, PeerHost {
  readonly limits: Limits
  readonly #contents: WebContents
  readonly #access: Access
  readonly #core: BridgeCore
  readonly #onDetach: () => void
  readonly #links = new Map<Party, KnownTerms>()
  #document = 0
  #url = ''

  constructor(contents: WebContents, options: AttachOptions, core: BridgeCore, onDetach: () => void) {
    if (typeof contents?.getURL !== 'function' || 'webContents' in contents || contents.isDestroyed()) {
      throw invalid('attach takes a live webContents, such as win.webContents')
    }
    if (attached.has(contents))
      throw invalid('This webContents is attached already, and can have only one bridge. Detach it first')
    this.#access = new Access(options)
    this.#contents = contents
    this.#core = core
    this.#onDetach = onDetach
    this.limits = { ...core.limits }
    for (const endpoint of core.endpoints.values()) this.#makeRoom(endpoint)
    for (const name of this.#access.endpoints.filter((listed) => !core.endpoints.has(listed) && !isInFamily(listed))) {
      const message = `allow lists "${name}", but the bridge has no such endpoint yet. Check the spelling, unless it is added later`
      core.log({ level: 'warning', endpoint: name, source: 'bridge', message })
    }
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
    for (const { peer } of this.#links.values()) peer.drop(reason)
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
    const endpoints = [...this.#core.endpoints.values()]
      .filter(({ name }) => this.#access.allowsEndpoint(name))
      .map(termsOf)
    this.#links.set(peer, new KnownTerms(peer, this.#core.endpoints, endpoints))
    port.on('message', ({ data }) => {
      try {
        link.read(data, peer)
      } catch (thrown) {
        peer.drop(toIpcError(thrown, 'PROTOCOL'))
      }
    })
    port.once('close', () => peer.closed({ reason: 'closed', message: 'the page is gone' }))
    port.start()
    return { endpoints, limits: this.limits }
  }

  /** Tells the document that an endpoint has come or gone, and resolves when it knows. */
  async tell(name: string): Promise<void> {
    this.#makeRoom(this.#core.endpoints.get(name))
    if (this.#access.allowsEndpoint(name)) await Promise.all([...this.#links.values()].map((terms) => terms.tell(name)))
  }

  onCall(call: Call, message: Message): void {
    call.to = message.peer
    this.#core.dispatch(call, this.#check)
    if (call.isSettled || (call.kind !== Kind.send && call.kind !== Kind.broadcast)) return
    // A send that has to wait may outlive its document, and then only main is left to hear that it failed.
    call.observe({ settled: (error) => error && !this.#links.has(call.origin) && this.#core.report(error) })
  }

  onEvent(): void {}

  onClose(peer: Peer, _ending: unknown, fault: IpcError | undefined): void {
    this.#links.delete(peer)
    if (fault && attached.get(this.#contents) === this) this.#core.report(fault)
  }

  readonly #check = (call: Call): void => {
    this.#access.checkCall(call)
    this.#links.get(call.origin)?.check(call)
  }

  /** The link must carry the largest message of any endpoint. */
  #makeRoom(endpoint: Endpoint | undefined): void {
    this.limits.maxMessageBytes = Math.max(this.limits.maxMessageBytes, endpoint?.limits.maxMessageBytes ?? 0)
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
    for (const { peer } of this.#links.values()) peer.closed({ reason: 'closed', message })
  }
}
