import { endpointOf } from '../channel.js'
import { inChannel, IpcError } from '../errors.js'
import { guarded, Listeners, requireFunction, type Unsubscribe } from '../listeners.js'
import type { Codec } from '../values/codec.js'
import type { Payload } from '../values/payload.js'
import { Call, type Caller } from './call.js'
import type { Kind } from './message.js'
import { type Starter, submit } from './start.js'

export type Listener = (value: unknown, context: { from: number }) => unknown

/** The listeners of one channel, which share one pending call so that an event crosses the hop once. */
class Subscription implements Caller {
  readonly channel: string
  call: Call | undefined
  readonly listeners: Listeners<Parameters<Listener>>
  retained: { payload: Payload; from: number } | undefined
  readonly #report: (thrown: unknown) => void

  constructor(channel: string, report: (thrown: unknown) => void) {
    this.channel = channel
    this.#report = report
    this.listeners = new Listeners(report)
  }

  item(_call: Call, payload: Payload, from: number, isRetained: boolean): void {
    this.retained = isRetained ? { payload, from } : undefined
    this.deliver(payload, from)
  }

  deliver(payload: Payload, from: number, only?: Listener): void {
    let value: unknown
    try {
      value = this.call?.codec?.decode(payload)
    } catch (thrown) {
      return this.#report(inChannel(this.channel, thrown))
    }
    if (only) guarded(only, [value, { from }], this.#report)
    else this.listeners.emit(value, { from })
  }

  missed(_call: Call, error: IpcError): void {
    this.#report(error)
  }

  resolve(): void {}

  reject(_call: Call, error: IpcError): void {
    this.retained = undefined
    if (this.listeners.size > 0 && error.code !== 'LOCAL_DISCONNECT') this.#report(error)
  }
}

/** One kind of subscription, by channel. */
export class Subscriptions {
  readonly #byKey = new Map<unknown, Subscription>()
  readonly #kind: Kind
  readonly #starter: Starter
  readonly #report: (thrown: unknown) => void

  constructor(kind: Kind, starter: Starter, report: (thrown: unknown) => void) {
    this.#kind = kind
    this.#starter = starter
    this.#report = report
  }

  /** Listeners with the same `key` share a subscription. */
  add(channel: string, listener: Listener, key: unknown = channel): Unsubscribe {
    requireFunction(listener)
    const subscription = this.#byKey.get(key) ?? new Subscription(channel, this.#report)
    this.#byKey.set(key, subscription)
    const remove = subscription.listeners.add(listener)
    let isActive = true
    this.#open(subscription)
    const { retained } = subscription
    if (retained) {
      // Not before the listener has its unsubscribe function, and not after a newer value.
      queueMicrotask(() => {
        if (isActive && subscription.retained === retained)
          subscription.deliver(retained.payload, retained.from, listener)
      })
    }
    return () => {
      if (!isActive) return
      isActive = false
      remove()
      if (subscription.listeners.size > 0) return
      this.#byKey.delete(key)
      subscription.call?.abort(new IpcError('ABORTED', 'The last listener left'))
    }
  }

  /** Subscribes again whatever a lost connection ended. */
  renew(): void {
    for (const subscription of this.#byKey.values()) this.#open(subscription)
  }

  /** Forgets what an endpoint has retained, and reads its events with `codec` from now on. */
  reset(endpoint: string, codec: Codec | undefined): void {
    for (const subscription of this.#byKey.values()) {
      if (endpointOf(subscription.channel) !== endpoint) continue
      subscription.retained = undefined
      if (subscription.call) subscription.call.codec = codec
    }
  }

  #open(subscription: Subscription): void {
    if (subscription.call && !subscription.call.isSettled) return
    subscription.call = new Call(this.#kind, subscription.channel, this.#starter.origin, subscription)
    submit(subscription.call, undefined, undefined, this.#starter)
  }
}
