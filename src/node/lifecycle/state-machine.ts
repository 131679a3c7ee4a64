import type { Call } from '../../shared/calls/call.js'
import { IpcError, messageOf, toFailure, toIpcError } from '../../shared/errors.js'
import type { EndpointStatus } from '../../shared/status.js'
import type { AnyEndpointOptions } from '../endpoint/options.js'
import type { Service, ServiceEvents, ServiceHost } from '../endpoint/service.js'
import type { Launch } from '../process/launch.js'
import { resolveStop } from '../process/stop-options.js'
import { watchHelper } from '../process/watch.js'
import { type Lifecycle, stopped } from './lifecycle.js'
import { Supervisor } from './supervisor.js'

/*
 *  new ──▶ idle ──▶ running ──▶ stopping ──▶ idle, running or closed, as the goal is by then
 *                    │    ▲
 *                    │    └── paused     a start failed or the helper exited; it is tried again
 *                    └──────▶ failed     it is not tried again until start, restart or a rebuild
 *
 * Any state but `closed` can go to `stopping`.
 */
type State = 'new' | 'idle' | 'running' | 'paused' | 'failed' | 'stopping' | 'closed'

/** What the app last asked for. Requests only set this, so that any number of them may overlap. */
type Goal = 'running' | 'idle' | 'closed'

/** The life of an endpoint that has a helper, spawned or not. */
export class StateMachine implements Lifecycle {
  readonly service: Service
  readonly needsListen = true
  readonly stopTimeoutMs: number
  readonly #options: AnyEndpointOptions
  readonly #host: ServiceHost
  readonly #supervisor: Supervisor
  #state: State = 'new'
  #goal: Goal
  /** Counts changes of state, so that a step which has waited can tell that it is out of date. */
  #changes = 0
  /** What pending calls fail with at the next stop; and while the goal is not `running`, later ones too. */
  #reason = stopped()
  #launched: Promise<void> = Promise.resolve()
  #halted: Promise<void> = Promise.resolve()
  #pause: NodeJS.Timeout | undefined
  #stopWatching: (() => void) | undefined

  constructor(
    options: AnyEndpointOptions,
    host: ServiceHost,
    launch: Launch,
    createService: (events: ServiceEvents) => Service,
  ) {
    this.#options = options
    this.#host = host
    this.stopTimeoutMs = resolveStop(options.spawn?.stop).timeoutMs
    this.#goal = (options.spawn?.start ?? 'eager') === 'eager' ? 'running' : 'idle'
    this.#supervisor = new Supervisor(options, host, launch, createService, {
      isStopping: () => this.#state === 'stopping',
      refusal: () => this.#refusal(),
      onFailure: (error, delayMs) => this.#fail(error, delayMs),
    })
    this.service = this.#supervisor.service
  }

  async open(): Promise<void> {
    if (this.#state === 'new' && this.#goal === 'running') await this.service.open()
  }

  async abandon(error: IpcError): Promise<void> {
    this.#supervisor.waiting.fail(error)
    await this.service.close()
  }

  async begin(): Promise<void> {
    if (this.#state !== 'new') return
    if (this.#goal === 'running') return this.#launchAfresh()
    // It may have been stopped while it opened.
    await this.#halt()
  }

  async start(): Promise<void> {
    if (this.#goal === 'closed') throw this.#reason
    this.#goal = 'running'
    if (this.#state === 'idle' || this.#state === 'failed') return this.#launchAfresh()
    this.#host.changed()
    await this.#halted
    await this.#launched
  }

  async restart(): Promise<void> {
    if (this.#goal === 'closed' || this.#state === 'new' || this.#state === 'idle') return this.start()
    this.#goal = 'running'
    this.#reason = new IpcError('REMOTE_DISCONNECT', 'The helper was restarted')
    await this.#halt()
    await this.#launched
  }

  stop(): Promise<void> {
    return this.#end('idle', stopped())
  }

  close(error: IpcError): Promise<void> {
    return this.#end('closed', error)
  }

  status(): EndpointStatus {
    const { peers, restarts, pid, fault, absence } = this.#supervisor
    const state = this.#state
    const isServing = peers.length > 0 && state !== 'stopping'
    const present = isServing ? 'connected' : state === 'failed' ? state : state === 'new' ? 'idle' : absence
    return {
      state: this.#goal === 'running' ? present : this.#goal,
      peers: [...peers],
      restarts,
      ...(pid !== undefined && { pid }),
      ...(fault && peers.length === 0 && { error: toFailure(fault) }),
    }
  }

  dispatch(call: Call): void {
    if (this.#goal === 'closed') throw this.#reason
    const mustWait = this.service.accept(call) && this.#supervisor.dispatch(call)
    // A start that fails reports itself, and fails the call.
    if (mustWait && this.#goal === 'idle') this.start().catch(() => {})
    if (mustWait && this.#state === 'new') this.#host.calledEarly(call)
  }

  #refusal(): IpcError | undefined {
    if (this.#goal === 'running') return this.#state === 'failed' ? this.#supervisor.fault : undefined
    return this.#goal === 'idle' && this.#options.spawn?.start === 'lazy' ? undefined : this.#reason
  }

  #enter(state: State): number {
    clearTimeout(this.#pause)
    this.#state = state
    return ++this.#changes
  }

  #launchAfresh(): Promise<void> {
    this.#supervisor.reset()
    return this.#launch()
  }

  /** Resolves once the helper is launched. Rejects if the transport cannot be opened. */
  #launch(): Promise<void> {
    const change = this.#enter('running')
    const { spawn } = this.#options
    this.#stopWatching ??= spawn && watchHelper(spawn, () => this.#rebuilt())
    const launched = (this.#launched = this.service.open().then(
      () => void (change === this.#changes && this.#supervisor.launch()),
      (thrown: unknown) => {
        if (change !== this.#changes) return
        this.#fail(toIpcError(thrown), undefined)
        this.#host.report(thrown)
        throw thrown
      },
    ))
    launched.catch(() => {})
    this.#host.changed()
    return launched
  }

  #rebuilt(): void {
    if (this.#goal !== 'running') return
    this.#host.log('info', 'bridge', 'The helper was rebuilt, and is restarted')
    this.restart().catch((thrown: unknown) => this.#host.log('debug', 'bridge', messageOf(thrown)))
  }

  /** Without a delay, it is not tried again. */
  #fail(error: IpcError, delayMs: number | undefined): void {
    if (this.#state !== 'running' && this.#state !== 'paused') return
    this.#enter(delayMs === undefined ? 'failed' : 'paused')
    this.#supervisor.fault = error
    if (delayMs === undefined) this.#supervisor.waiting.fail(error)
    else this.#pause = setTimeout(() => void this.#launch(), delayMs)
    this.#host.changed()
  }

  #end(goal: 'idle' | 'closed', reason: IpcError): Promise<void> {
    if (this.#goal === 'closed') return this.#halted
    this.#goal = goal
    this.#reason = reason
    this.#supervisor.waiting.fail(reason)
    return this.#state === 'new' && goal === 'idle' ? Promise.resolve() : this.#halt()
  }

  /** Ends the helper in order, and then follows the goal. Resolves when the process is gone. */
  #halt(): Promise<void> {
    if (this.#state !== 'stopping') {
      this.#enter('stopping')
      this.#launched = Promise.resolve()
      // Set first: stopping runs listeners, which may ask again.
      let settle!: (work: Promise<void>) => void
      this.#halted = new Promise((resolve) => (settle = resolve))
      settle(this.#windDown())
    }
    const halted = this.#halted
    this.#host.changed()
    return halted
  }

  async #windDown(): Promise<void> {
    // A restart keeps the transport, so that its address stays. Otherwise it goes at once: `app.exit()` does not wait.
    const release = (): Promise<void> | undefined =>
      this.#goal === 'running' ? undefined : this.service.close().catch((thrown: unknown) => this.#host.report(thrown))
    await this.#supervisor.stop(this.stopTimeoutMs, () => this.#reason, release)
    if (this.#goal !== 'running') await release()
    if (this.#goal === 'running') return void this.#launch()
    this.#enter(this.#goal)
    this.#stopWatching?.()
    this.#stopWatching = undefined
    this.#host.changed()
  }
}
