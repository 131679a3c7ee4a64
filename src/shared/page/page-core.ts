import type { Call } from '../calls/call.js'
import { Kind, type Message } from '../calls/message.js'
import { Peer, type PeerHost } from '../calls/peer.js'
import type { VerbsHost, BasicVerbs } from '../calls/verbs.js'
import { endpointOf } from '../channel.js'
import { IpcError, toIpcError } from '../errors.js'
import { DEFAULT_LIMITS, type Limits } from '../limits.js'
import { Reporter } from '../reporter.js'
import { checkSize } from '../size.js'
import type { Codec, Format } from '../values/formats.js'
import { toText } from '../values/payload.js'
import { Link, type Port } from './link.js'
import type { EndpointTerms, Terms } from './opening.js'

export interface PagePort extends Port {
  addEventListener(type: 'message' | 'close', listener: (event: object) => void): void
  start(): void
}

/** What differs between `window.ipc` and the client. */
export interface World<V extends BasicVerbs> {
  readonly Verbs: new (host: VerbsHost) => V
  readonly present?: VerbsHost['present']
  /** Asks main for a port. Rejects with the reason if it refuses. */
  openPort(): Promise<{ port: PagePort; terms: Terms }>
  createCodec(format: Format, maxDepth: number): Codec
  /** Copies a value that has to wait for the link. */
  readonly snapshot?: (value: unknown) => unknown
}

interface Early {
  readonly call: Call
  readonly value: unknown
}

/** A document's end of hop 1. It connects at once, and again at the next use after it was refused or cut off. */
export class PageCore<V extends BasicVerbs> implements VerbsHost, PeerHost {
  readonly reporter = new Reporter()
  readonly report = this.reporter.report
  readonly present: VerbsHost['present']
  readonly verbs: V
  limits: Limits = DEFAULT_LIMITS
  readonly #world: World<V>
  readonly #typed: Codec
  readonly #endpoints = new Map<string, { codec: Codec; maxMessageBytes: number }>()
  #main: Peer | undefined
  /** Calls made before main has said which format each endpoint has. */
  #early: Early[] | undefined

  constructor(world: World<V>) {
    this.#world = world
    this.#typed = world.createCodec('typed', DEFAULT_LIMITS.maxDepth)
    this.present = world.present
    this.verbs = new world.Verbs(this)
    // Not at first use: that may be a send just before the window closes, with no time left to connect.
    this.#open()
  }

  submit(call: Call, value: unknown): void {
    if (!this.#main) return this.#hold(call, value)
    const endpoint = this.#endpoints.get(endpointOf(call.channel))
    call.codec = call.kind === Kind.status || call.kind === Kind.watch ? this.#typed : endpoint?.codec
    // Without terms the call goes empty, and main says whether its channel is unknown or forbidden.
    if (endpoint) {
      call.payload = endpoint.codec.encode(value)
      checkSize(call.payload, endpoint.maxMessageBytes)
    }
    this.#main.call(call)
  }

  codecOf(channel: string): Codec | undefined {
    return this.#endpoints.get(endpointOf(channel))?.codec
  }

  onCall(call: Call, message: Message): void {
    if (call.kind === Kind.terms) return this.#changeTerms(call)
    call.from = message.peer
    this.verbs.call(call)
  }

  onEvent(): void {}

  onClose(): void {
    this.#main = undefined
  }

  /** An endpoint has come or gone. The answer is in line with our calls, so main knows which were encoded before. */
  #changeTerms(call: Call): void {
    const terms = toText(call.takePayload())
    if (terms) this.#learn(JSON.parse(terms) as EndpointTerms)
    else this.#endpoints.delete(call.channel)
    this.verbs.endpointChanged(call.channel)
    call.resolve('')
  }

  #learn({ name, format, maxDepth, maxMessageBytes }: EndpointTerms): void {
    this.#endpoints.set(name, { codec: this.#world.createCodec(format, maxDepth), maxMessageBytes })
    this.limits.maxMessageBytes = Math.max(this.limits.maxMessageBytes, maxMessageBytes)
  }

  #hold(call: Call, value: unknown): void {
    const early = this.#early ?? this.#open()
    early.push({ call, value: this.#world.snapshot?.(value) ?? value })
  }

  #open(): Early[] {
    const early = (this.#early = [])
    this.#world.openPort().then(
      ({ port, terms }) => this.#connect(port, terms),
      (thrown: unknown) => this.#takeEarly().forEach(({ call }) => call.fail(thrown)),
    )
    this.verbs.renewSubscriptions()
    return early
  }

  #takeEarly(): Early[] {
    const early = this.#early ?? []
    this.#early = undefined
    return early
  }

  #connect(port: PagePort, terms: Terms): void {
    this.limits = terms.limits
    this.#endpoints.clear()
    for (const endpoint of terms.endpoints) this.#learn(endpoint)
    const link = new Link(port, terms.limits, this.#typed, 'page')
    const main = (this.#main = new Peer(0, link, this))
    port.addEventListener('message', (event) => {
      try {
        link.read((event as { data: unknown }).data, main)
      } catch (thrown) {
        main.drop(toIpcError(thrown))
      }
    })
    port.addEventListener('close', () => main.close(new IpcError('LOCAL_DISCONNECT', 'Main closed the link')))
    port.start()
    for (const { call, value } of this.#takeEarly()) {
      try {
        if (!call.isSettled) this.submit(call, value)
      } catch (thrown) {
        call.fail(thrown)
      }
    }
  }
}
