import { requireFunction, type Unsubscribe } from '../listeners.js'
import type { Codec } from '../values/codec.js'
import type { Call, Party } from './call.js'
import { Kind } from './message.js'
import { type Handler, noHandler, serve, serveCall } from './serve.js'
import { type CallOptions, reported, startCall, type Starter, startStream } from './start.js'
import { type Listener, Subscriptions } from './subscriptions.js'

/** What the verbs run on: a document's link to main, main's own endpoints, or a helper's connection. */
export interface VerbsHost extends Omit<Starter, 'origin'> {
  codecOf(channel: string): Codec | undefined
  report(thrown: unknown): void
}

/** `invoke`, `send`, `onReceived` and the rest, without their types. Every public object is a view of these. */
export class BasicVerbs implements Party {
  readonly id = 0
  readonly #host: VerbsHost
  protected readonly starter: Starter
  protected readonly serve: typeof serve = serveCall
  readonly #events: Subscriptions
  readonly #watches: Subscriptions
  readonly #offers: Subscriptions
  readonly #handlers = new Map<string, { handler: Handler }[]>()

  constructor(host: VerbsHost) {
    this.#host = host
    this.starter = {
      origin: this,
      submit: (call, value): void => host.submit(call, value),
      present: host.present,
    }
    this.#events = new Subscriptions(Kind.listen, this.starter, this.#report)
    this.#watches = new Subscriptions(Kind.watch, this.starter, this.#report)
    this.#offers = new Subscriptions(Kind.handle, this.starter, this.#report)
  }

  readonly invoke = (channel: string, value?: unknown, options?: CallOptions): Promise<unknown> =>
    startCall(Kind.call, channel, value, options, this.starter)

  readonly send = (channel: string, value?: unknown, options?: CallOptions): Promise<unknown> =>
    reported(startCall(Kind.send, channel, value, options, this.starter), this.#report)

  readonly broadcast = (channel: string, value?: unknown): Promise<unknown> =>
    reported(startCall(Kind.broadcast, channel, value, undefined, this.starter), this.#report)

  readonly status = (endpoint: string): Promise<unknown> =>
    startCall(Kind.status, endpoint, undefined, undefined, this.starter)

  readonly onReceived = (channel: string, listener: Listener): Unsubscribe => this.#events.add(channel, listener)

  readonly onInvoked = (channel: string, handler: Handler): Unsubscribe => {
    requireFunction(handler)
    const entry = { handler }
    this.#handlers.set(channel, [...(this.#handlers.get(channel) ?? []), entry])
    // An offer for each handler, so that main knows which page has the newest.
    const withdraw = this.#offers.add(channel, () => {}, entry)
    return () => {
      withdraw()
      const rest = this.#handlers.get(channel)?.filter((other) => other !== entry) ?? []
      if (rest.length > 0) this.#handlers.set(channel, rest)
      else this.#handlers.delete(channel)
    }
  }

  readonly onConnect = this.#watcher('connect')
  readonly onDisconnect = this.#watcher('disconnect')
  readonly onStatus = this.#watcher('status')

  /** Answers a call with the newest `onInvoked` handler of its channel. */
  call(call: Call): void {
    const handler = this.#handlers.get(call.channel)?.at(-1)?.handler
    const codec = this.#host.codecOf(call.channel)
    if (handler && codec) this.serve(call, handler, codec)
    else call.fail(noHandler([...this.#handlers.keys()]))
  }

  renewSubscriptions(): void {
    for (const subscriptions of [this.#events, this.#watches, this.#offers]) subscriptions.renew()
  }

  /** An endpoint has come or gone. */
  endpointChanged(endpoint: string): void {
    this.#events.reset(endpoint, this.#host.codecOf(endpoint))
  }

  readonly #report = (thrown: unknown): void => this.#host.report(thrown)

  #watcher(topic: string): (endpoint: string, listener: (info: never) => unknown) => Unsubscribe {
    return (endpoint, listener) => {
      requireFunction(listener)
      return this.#watches.add(`${endpoint}:${topic}`, (info) => listener(info as never))
    }
  }
}

/** Apart, so that every window's `window.ipc`, which has no streams, does not carry the code for them. */
export class Verbs extends BasicVerbs {
  protected override readonly serve = serve
  readonly stream = (channel: string, value?: unknown, options?: CallOptions): AsyncIterableIterator<unknown> =>
    startStream(channel, value, options, this.starter)
}

/** The verbs of an app, as a plain object that can be spread. */
export function appVerbs(
  verbs: BasicVerbs,
): Omit<BasicVerbs, 'id' | 'call' | 'renewSubscriptions' | 'endpointChanged'> {
  const { invoke, send, broadcast, status, onReceived, onInvoked, onConnect, onDisconnect, onStatus } = verbs
  return { invoke, send, broadcast, status, onReceived, onInvoked, onConnect, onDisconnect, onStatus }
}
