import type { Call } from '../../shared/calls/call.js'
import type { CallOptions } from '../../shared/calls/start.js'
import type { Listener } from '../../shared/calls/subscriptions.js'
import { Verbs } from '../../shared/calls/verbs.js'
import { channelOf } from '../../shared/channel.js'
import type { InputOf, Member, Messaging, Named, NoEndpoint, OutputOf, Streaming } from '../../shared/contract.js'
import { requireFunction, type Unsubscribe } from '../../shared/listeners.js'
import type { ServiceHost } from '../endpoint/service.js'

type Options = Omit<CallOptions, 'to'>

interface Identity {
  /** Its number, as `to` takes it. */
  readonly peer: number
  /** What `spawn.ready` found, or else `''`. */
  readonly address: string
  /** Aborts when it is gone. */
  readonly signal: AbortSignal
}

interface NamedHandle<E>
  extends
    Identity,
    Messaging<Named<E, 'calls'>, Named<Member<E, 'app'>, 'events'>, Named<E, 'events'>, Options>,
    Pick<Streaming<Named<E, 'streams'>, unknown, unknown, Options>, 'stream'> {}

interface BareHandle<E, Value, Call = Member<E, 'call', (input: Value) => Value>> extends Identity {
  invoke(payload: InputOf<Call>, options?: Options): Promise<OutputOf<Call>>
  send(payload: Member<Member<E, 'app'>, 'event', Value>, options?: Options): Promise<void>
  onReceived(listener: (payload: Member<E, 'event', Value>) => unknown): Unsubscribe
}

/** One helper, as `setup` and `teardown` get it. A name has no endpoint in front, and a bare format has no name. */
export type HelperHandle<E = NoEndpoint> = E extends { format: infer F extends 'text' | 'json' | 'bytes' }
  ? BareHandle<E, F extends 'text' ? string : F extends 'bytes' ? Uint8Array : unknown>
  : string extends keyof Member<E, 'calls'>
    ? NamedHandle<E> & BareHandle<unknown, unknown>
    : NamedHandle<E>

/** Its calls pass the endpoint's checks, and then go straight to `deliver` while all others wait. */
export function createHandle(
  identity: Identity,
  hasNames: boolean,
  host: ServiceHost,
  deliver: (call: Call) => void,
): HelperHandle {
  const { peer, signal } = identity
  const verbs = new Verbs({
    submit: (call, value) => host.submit(call, value, deliver),
    codecOf: () => host.codec,
    report: (thrown) => signal.aborted || host.report(thrown),
  })
  const onReceived = (channel: string, listener: Listener): Unsubscribe => {
    requireFunction(listener)
    if (signal.aborted) return () => {}
    const remove = verbs.onReceived(channel, (value, context) => context.from === peer && listener(value, context))
    const unsubscribe = (): void => {
      signal.removeEventListener('abort', unsubscribe)
      remove()
    }
    signal.addEventListener('abort', unsubscribe)
    return unsubscribe
  }
  const inEndpoint = <Args extends unknown[]>(verb: (channel: string, ...args: Args) => unknown): unknown =>
    hasNames
      ? (name: string, ...args: Args): unknown => verb(channelOf(host.name, name), ...args)
      : (...args: Args): unknown => verb(host.name, ...args)
  return {
    ...identity,
    invoke: inEndpoint(verbs.invoke),
    send: inEndpoint(verbs.send),
    stream: inEndpoint(verbs.stream),
    onReceived: inEndpoint(onReceived),
  } as HelperHandle
}
