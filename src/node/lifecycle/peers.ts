import { setMaxListeners } from 'node:events'
import type { Call } from '../../shared/calls/call.js'
import { causeOf, inChannel, IpcError, messageOf, toIpcError } from '../../shared/errors.js'
import type { Service, ServiceHost } from '../endpoint/service.js'
import { within } from '../process/within.js'
import { createHandle, type HelperHandle } from './helper-handle.js'
import { startTimer } from './start-timer.js'

type Hook = (helper: HelperHandle) => unknown

export interface PeersSettings {
  readonly setup: Hook | undefined
  readonly teardown: Hook | undefined
  readonly startTimeoutMs: number
  readonly service: Service
  readonly host: ServiceHost
  onServed(peer: number): void
  /** `cause` completes "The helper …". */
  onFailed(peer: number, cause: string): void
}

interface Entry {
  readonly gone: AbortController
  /** Made when its set-up begins. */
  handle?: HelperHandle
}

/** An endpoint's peers, from their `setup` to their `teardown`. */
export class Peers {
  /** Those that are set up and take calls, oldest first. It is replaced, never changed. */
  served: readonly number[] = []
  readonly #settings: PeersSettings
  readonly #entries = new Map<number, Entry>()

  constructor(settings: PeersSettings) {
    this.#settings = settings
  }

  get size(): number {
    return this.#entries.size
  }

  has(peer: number): boolean {
    return this.#entries.has(peer)
  }

  add(peer: number): void {
    this.#entries.set(peer, { gone: new AbortController() })
  }

  /** Says whether it was served. */
  remove(peer: number): boolean {
    const entry = this.#entries.get(peer)
    const wasServed = this.served.includes(peer)
    this.#entries.delete(peer)
    this.served = this.served.filter((other) => other !== peer)
    entry?.gone.abort(new IpcError('REMOTE_DISCONNECT', 'The helper is gone'))
    return wasServed
  }

  /** Begins the set-up of each peer that has had none. */
  setUp(address: string): void {
    const { setup, service, host } = this.#settings
    for (const [peer, entry] of this.#entries) {
      if (entry.handle) continue
      const { signal } = entry.gone
      setMaxListeners(0, signal)
      entry.handle = createHandle({ peer, address, signal }, service.hasNames === true, host, (call: Call) => {
        signal.throwIfAborted()
        if (service.accept(call)) service.forward(call, peer, [peer])
      })
      if (setup) void this.#runSetup(setup, entry.handle)
      else this.#serve(peer)
    }
  }

  /** Runs `teardown` for each served peer, and resolves in time whatever it does. With none to run, returns nothing. */
  tearDown(timeoutMs: number): Promise<void> | undefined {
    const { teardown, host } = this.#settings
    const handles = this.served.flatMap((peer) => this.#entries.get(peer)?.handle ?? [])
    if (!teardown || handles.length === 0) return undefined
    let isLate = false
    const work = handles.map(async (handle) => {
      try {
        await teardown(handle)
      } catch (thrown) {
        const error = inChannel('teardown failed', thrown)
        // A helper that is told to leave often does so before it answers.
        if (!isLate && error.code !== 'REMOTE_DISCONNECT') host.report(error)
      }
    })
    return within(timeoutMs, Promise.all(work)).then((isInTime) => {
      isLate = !isInTime
      if (isLate) host.log('warning', 'bridge', `teardown did not finish within ${timeoutMs} ms (spawn.stop.timeoutMs)`)
    })
  }

  async #runSetup(setup: Hook, handle: HelperHandle): Promise<void> {
    const { startTimeoutMs, host, onFailed } = this.#settings
    const { peer, signal } = handle
    const hint = "In setup, call through its argument: the bridge's own calls wait for setup"
    const stopTimer = startTimer(startTimeoutMs, `setup of peer ${peer}`, {
      onSlow: (note) => host.log('warning', 'bridge', `${note}. ${hint}`),
      onTimeout: (limit) => onFailed(peer, `did not finish setup ${limit} (${hint})`),
    })
    signal.addEventListener('abort', stopTimer)
    try {
      await setup(handle)
    } catch (thrown) {
      if (signal.aborted) return
      const cause = causeOf(toIpcError(thrown))
      if (cause) host.log('warning', 'bridge', `setup failed: ${messageOf(thrown)}. Cause: ${cause}`)
      return onFailed(peer, `failed in setup (${messageOf(thrown)})`)
    } finally {
      stopTimer()
    }
    if (!signal.aborted) this.#serve(peer)
  }

  #serve(peer: number): void {
    this.served = [...this.served, peer].sort((a, b) => a - b)
    this.#settings.onServed(peer)
  }
}
