import type { Call } from '../../shared/calls/call.js'
import { Kind } from '../../shared/calls/message.js'
import { IpcError } from '../../shared/errors.js'
import type { Limits } from '../../shared/limits.js'
import type { Service } from '../endpoint/service.js'
import { Waiting } from '../waiting.js'
import type { Peers } from './peers.js'

const NONE: readonly number[] = []
/** In place of a peer. */
const WAIT = -1

export interface DispatcherSettings {
  readonly service: Service
  readonly peers: Peers
  readonly limits: Limits
  /** False while the peers are on their way out. */
  isServing(): boolean
  /** What a call with no peer fails with, where it must not wait. */
  refusal(): IpcError | undefined
  /** Why calls wait, for a timeout's message. */
  explain(): string
}

/** Gives each call to a peer that is set up, or keeps it until there is one. */
export class Dispatcher {
  readonly waiting: Waiting
  readonly #settings: DispatcherSettings
  #isFlushing = false

  constructor(settings: DispatcherSettings) {
    this.#settings = settings
    this.waiting = new Waiting(settings.limits, settings.explain)
  }

  /** Says whether the call has to wait. It may throw. */
  dispatch(call: Call): boolean {
    // A call from a listener that a flush has run must not overtake the rest.
    const peer = this.#isFlushing ? WAIT : this.#peerFor(call)
    if (peer === WAIT) this.waiting.add(call)
    else this.#settings.service.forward(call, peer, this.#served)
    return peer === WAIT
  }

  /** Passes on what need wait no longer. */
  flush(): void {
    if (this.#isFlushing) return
    this.#isFlushing = true
    for (const call of this.waiting.calls) {
      try {
        const peer = this.#peerFor(call)
        if (peer === WAIT) continue
        this.waiting.release(call)
        this.#settings.service.forward(call, peer, this.#served)
      } catch (thrown) {
        call.fail(thrown)
      }
    }
    this.#isFlushing = false
  }

  get #served(): readonly number[] {
    return this.#settings.isServing() ? this.#settings.peers.served : NONE
  }

  #peerFor({ kind, to }: Call): number {
    const { service, peers, refusal, isServing } = this.#settings
    const served = this.#served
    const peer = to === 0 ? served.at(-1) : served.includes(to) ? to : undefined
    if (peer !== undefined && (to !== 0 || service.takesCalls(peer))) return peer
    const error = refusal()
    if (error) throw error
    if (kind === Kind.broadcast) return 0
    if (to === 0 || (peers.has(to) && isServing())) return WAIT
    throw new IpcError('REMOTE_DISCONNECT', `Peer ${to} is not connected`)
  }
}
