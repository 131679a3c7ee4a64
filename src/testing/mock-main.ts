import type { Call } from '../shared/calls/call.js'
import { Kind, type Message } from '../shared/calls/message.js'
import { OwnCalls } from '../shared/calls/own-calls.js'
import { Peer, type PeerHost } from '../shared/calls/peer.js'
import { type VerbsHost, Verbs } from '../shared/calls/verbs.js'
import { endpointOf } from '../shared/channel.js'
import { inChannel, IpcError, toIpcError } from '../shared/errors.js'
import { DEFAULT_LIMITS, type Limits } from '../shared/limits.js'
import { Link } from '../shared/page/link.js'
import type { Terms } from '../shared/page/opening.js'
import { Reporter } from '../shared/reporter.js'
import { type Codec, TYPED_CODEC } from '../shared/values/codec.js'
import { type AnyMockEndpointOptions, MockEndpoint } from './mock-endpoint.js'
import { MockPort } from './mock-port.js'
import { Turns } from './turns.js'

/** Main and its helpers, as a page sees them over its link. `verbs` are the helpers'. */
export class MockMain implements VerbsHost, PeerHost {
  readonly report = new Reporter().report
  readonly verbs = new Verbs(this)
  readonly turns = new Turns()
  readonly endpoints = new Map<string, MockEndpoint>()
  readonly limits: Limits = { ...DEFAULT_LIMITS }
  readonly #links = new Set<Peer>()
  readonly #ownCalls = new OwnCalls()
  #isClosed = false

  constructor(options: Record<string, AnyMockEndpointOptions | undefined>) {
    if (typeof options !== 'object' || options === null) {
      throw new IpcError('INVALID_ENDPOINT', 'mockIpc takes its endpoints by name, as in { disk: { handlers } }')
    }
    for (const [name, endpointOptions] of Object.entries(options)) {
      if (endpointOptions === undefined) continue
      try {
        const endpoint = new MockEndpoint(name, endpointOptions, this.turns, this.report)
        this.endpoints.set(name, endpoint)
        this.limits.maxMessageBytes = Math.max(this.limits.maxMessageBytes, endpoint.limits.maxMessageBytes)
      } catch (thrown) {
        throw inChannel(name, thrown)
      }
    }
  }

  readonly openPort = async (): Promise<{ port: MockPort; terms: Terms }> => {
    const port = new MockPort(this.turns)
    const link = new Link(port, this.limits, TYPED_CODEC)
    const peer = new Peer(1, link, this, 1)
    this.#links.add(peer)
    port.addEventListener('message', (event) => {
      try {
        link.read((event as { data: unknown }).data, peer)
      } catch (thrown) {
        peer.drop(toIpcError(thrown))
      }
    })
    port.addEventListener('close', () => peer.closed({ reason: 'closed' }))
    const endpoints = [...this.endpoints.values()].map(({ terms }) => terms)
    return { port: port.other, terms: { endpoints, limits: { ...this.limits } } }
  }

  endpoint(name: string): MockEndpoint {
    if (this.#isClosed) throw closed()
    const endpoint = this.endpoints.get(name)
    if (!endpoint) throw new IpcError('UNKNOWN_CHANNEL', `The mock has no endpoint "${name}". Add it to mockIpc`)
    return endpoint
  }

  close(): void {
    this.#isClosed = true
    this.#ownCalls.abortAll(closed())
    for (const link of this.#links) link.close(closed())
    for (const endpoint of this.endpoints.values()) endpoint.close(closed())
  }

  submit(call: Call, value: unknown): void {
    const endpoint = this.endpoint(endpointOf(call.channel))
    call.codec = endpoint.codec
    call.payload = endpoint.codec.encode(value)
    if (call.kind !== Kind.listen) this.#ownCalls.add(call, endpoint.limits.maxPendingCalls)
    endpoint.fromHelper(call)
  }

  codecOf(channel: string): Codec | undefined {
    return this.endpoints.get(endpointOf(channel))?.codec
  }

  onCall(call: Call, message: Message): void {
    call.to = message.peer
    try {
      this.endpoint(endpointOf(call.channel)).fromPage(call)
    } catch (thrown) {
      call.fail(thrown)
    }
  }

  onEvent(): void {}

  onClose(peer: Peer): void {
    this.#links.delete(peer)
  }
}

function closed(): IpcError {
  return new IpcError('LOCAL_DISCONNECT', 'The mock is closed')
}
