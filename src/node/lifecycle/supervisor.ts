import type { Call } from '../../shared/calls/call.js'
import { IpcError, messageOf } from '../../shared/errors.js'
import { numberOption } from '../../shared/limits.js'
import type { Ending } from '../../shared/status.js'
import { Backoff } from '../backoff.js'
import type { AnyEndpointOptions } from '../endpoint/options.js'
import type { Service, ServiceEvents, ServiceHost } from '../endpoint/service.js'
import type { Exit } from '../process/helper-process.js'
import type { Launch } from '../process/launch.js'
import type { Waiting } from '../waiting.js'
import { Dispatcher } from './dispatcher.js'
import { Peers } from './peers.js'
import { Run } from './run.js'
import { START_TIMEOUT_MS } from './start-timer.js'

const RESTART_DEFAULTS = { initialDelayMs: 100, maxDelayMs: 5000, maxAttempts: 5 }

/** The state machine, as the supervisor sees it. */
export interface SupervisorHost {
  isStopping(): boolean
  refusal(): IpcError | undefined
  /** Without a delay, it is not to be tried again. */
  onFailure(error: IpcError, delayMs: number | undefined): void
}

/** Follows the helper and its peers for the state machine, and judges when a start has failed. */
export class Supervisor implements ServiceEvents {
  readonly service: Service
  readonly waiting: Waiting
  /** What last went wrong, until a peer is served. */
  fault: IpcError | undefined
  /** What to call the time without a peer. */
  absence: 'waiting' | 'restarting' | 'reconnecting' = 'waiting'
  readonly #options: AnyEndpointOptions
  readonly #host: ServiceHost
  readonly #machine: SupervisorHost
  readonly #launch: Launch
  readonly #peers: Peers
  readonly #dispatcher: Dispatcher
  readonly #backoff: Backoff
  readonly #startTimeoutMs: number
  readonly #resetAfterMs: number
  #run: Run | undefined
  #launches = 0
  /** Why the last peer was turned away, until the next connects. */
  #setupFailure: IpcError | undefined

  constructor(
    options: AnyEndpointOptions,
    host: ServiceHost,
    launch: Launch,
    createService: (events: ServiceEvents) => Service,
    machine: SupervisorHost,
  ) {
    const { spawn, setup, teardown } = (this.#options = options)
    const service = (this.service = createService(this))
    const startTimeoutMs = numberOption('startTimeoutMs', spawn?.startTimeoutMs, START_TIMEOUT_MS, 1)
    this.#host = host
    this.#machine = machine
    this.#launch = launch
    this.#backoff = new Backoff(spawn?.restart, RESTART_DEFAULTS)
    this.#startTimeoutMs = host.isDebugged ? Infinity : startTimeoutMs
    this.#resetAfterMs = numberOption('resetAfterMs', (spawn?.restart || {}).resetAfterMs, 10_000, 0)
    this.#peers = new Peers({
      ...{ setup, teardown, service, host },
      startTimeoutMs: this.#startTimeoutMs,
      onServed: (peer) => this.#served(peer),
      onFailed: (peer, cause) => this.#setupFailed(peer, cause),
    })
    this.#dispatcher = new Dispatcher({
      service,
      peers: this.#peers,
      limits: host.limits,
      isServing: () => this.isAdmitting() && this.#run?.hasExited !== true,
      refusal: machine.refusal,
      explain: () => this.#explainWait(),
    })
    this.waiting = this.#dispatcher.waiting
  }

  get peers(): readonly number[] {
    return this.#peers.served
  }

  get pid(): number | undefined {
    return this.#run?.pid
  }

  get restarts(): number {
    return Math.max(0, this.#launches - 1)
  }

  /** Says whether the call has to wait. It may throw. */
  dispatch(call: Call): boolean {
    return this.#dispatcher.dispatch(call)
  }

  /** Forgets earlier failures, for a start that the app asked for. */
  reset(): void {
    this.absence = 'waiting'
    this.fault = undefined
    this.#backoff.reset()
  }

  /** The transport is open. */
  launch(): void {
    const { spawn } = this.#options
    if (!spawn) return
    try {
      const run = (this.#run = new Run({
        spawn,
        launch: this.#launch,
        startTimeoutMs: this.#startTimeoutMs,
        service: this.service,
        host: this.#host,
        onReady: () => this.#setUp(),
        lastFault: () => this.fault,
      }))
      void run.ended.then((exit) => this.#ended(run, exit))
    } catch (thrown) {
      const command = spawn.command ?? spawn.script
      const message = `The helper ${command} could not be started: ${messageOf(thrown)}.`
      const data = { command, exitCode: null, signal: null, stderr: '' }
      return this.#failed(new IpcError('HELPER_FAILED', message, data), undefined)
    }
    this.#launches++
    this.fault = undefined
    this.#host.changed()
  }

  /** Runs `teardown`, closes the connection and ends the process. With no teardown, it begins before it returns. */
  async stop(timeoutMs: number, reason: () => IpcError, release: () => Promise<void> | undefined): Promise<void> {
    const deadline = performance.now() + timeoutMs
    const run = this.#run
    this.reset()
    if (this.#launches > 0) this.absence = 'restarting'
    const teardown = run?.isEnding || run?.hasExited ? undefined : this.#peers.tearDown(timeoutMs)
    if (teardown) await teardown
    // A helper that has left by itself may have last words, which its run delivers.
    if (run?.hasExited) await run.ended
    const isStillHeard = !run?.hasExited && this.service.endOutput?.(reason())
    if (!isStillHeard) this.service.disconnect(reason())
    const released = isStillHeard ? undefined : release()
    run?.stop(Math.max(0, deadline - performance.now()))
    await Promise.all([run?.ended, released])
  }

  // As what the service tells.

  isAdmitting(): boolean {
    return !this.#machine.isStopping() && this.#run?.isEnding !== true
  }

  connected(peer: number): void {
    this.#setupFailure = undefined
    this.#peers.add(peer)
    this.#setUp()
  }

  disconnected(peer: number, ending: Ending, fault: IpcError | undefined): void {
    const wasServed = this.#peers.remove(peer)
    const isUnasked = this.#options.spawn !== undefined && this.#peers.size === 0 && this.isAdmitting()
    if (isUnasked) {
      this.absence = 'restarting'
      this.#run?.disconnected(fault)
    }
    this.#dispatcher.flush()
    // A pipe ends the same way whether its helper left or was killed, and a spawned helper has no business leaving.
    const isCrash = isUnasked && ending.code === undefined && (ending.message === undefined || this.#run?.hasExited)
    if (wasServed) this.#host.announce('disconnect', { peer, ...ending, ...(isCrash && { reason: 'dropped' }) })
    else this.#host.changed()
  }

  lost(calls: readonly Call[], error: IpcError): void {
    if (this.#run) void this.#run.failLost(calls, error)
    else for (const call of calls) call.fail(error)
  }

  faulted(error: IpcError): void {
    this.fault = error
    this.#run?.faulted(error)
    this.#host.report(error)
    this.#host.changed()
  }

  reconnecting(cause: IpcError): void {
    // That the connection ended says less than the fault that ended it.
    if (!this.fault || this.fault.code === cause.code) this.fault = cause
    if (!this.#options.spawn) this.absence = 'reconnecting'
    const failure = this.#setupFailure
    this.#setupFailure = undefined
    if (!failure || this.#options.spawn) return this.#host.changed()
    // Dialling would succeed at once, and fail the same set-up hundreds of times a second.
    void this.service.close()
    this.#machine.onFailure(failure, this.#backoff.next())
  }

  gaveUp(error: IpcError): void {
    const run = this.#run
    if (!this.#options.spawn) {
      this.#machine.onFailure(error, undefined)
      this.#host.report(error)
    } else if (run?.address !== undefined && run.servedAt === undefined) {
      // Before the helper is ready, and for the next one, the transport dials anew.
      run.fail(`could not be reached (${error.message})`)
    }
  }

  #setUp(): void {
    const address = this.#options.spawn?.ready ? this.#run?.address : ''
    if (address === undefined || this.#peers.size === 0 || this.#machine.isStopping()) return
    this.#run?.connected()
    this.#peers.setUp(address)
  }

  #served(peer: number): void {
    this.fault = undefined
    if (this.#run) this.#run.servedAt ??= performance.now()
    if (!this.#options.spawn) this.#backoff.reset()
    this.#dispatcher.flush()
    this.#host.announce('connect', { peer })
  }

  #setupFailed(peer: number, cause: string): void {
    const isOnly = this.#peers.size === 1
    if (this.#machine.isStopping()) return
    if (this.#run && isOnly) return this.#run.fail(cause)
    const error = (this.fault = this.#setupFailure = new IpcError('HELPER_FAILED', `Peer ${peer} ${cause}`))
    if (isOnly) this.waiting.fail(error)
    this.service.disconnect(error, peer)
    this.#host.report(error)
  }

  #ended(run: Run, exit: Exit): void {
    this.#run = undefined
    if (this.#machine.isStopping()) return
    if (performance.now() - (run.servedAt ?? Infinity) >= this.#resetAfterMs) this.#backoff.reset()
    const delayMs = exit.didStart ? this.#backoff.next() : undefined
    const { attempt } = this.#backoff
    const final = `It is not started again${attempt > 0 ? ` after ${attempt} restart${attempt > 1 ? 's' : ''} in a row` : ''}`
    const error = run.describe(exit, delayMs === undefined ? final : `Restarting in ${delayMs} ms`)
    if (run.servedAt === undefined) this.waiting.fail(error)
    this.absence = 'restarting'
    this.#dispatcher.flush()
    this.#failed(error, delayMs)
  }

  #failed(error: IpcError, delayMs: number | undefined): void {
    this.#machine.onFailure(error, delayMs)
    this.#host.log('error', 'bridge', error.message)
    this.#host.report(error)
  }

  #explainWait(): string {
    const { address } = this.service
    if (this.fault) return `No peer is connected. ${this.fault.message}`
    if (this.#machine.isStopping()) return 'The last helper is still stopping'
    if (this.#run && this.#run.address === undefined) return 'The helper is not ready yet (spawn.ready)'
    if (this.#peers.size > 0) return "The helper's setup has not finished"
    return address ? `No peer has connected on ${address}` : 'The endpoint is not open: call listen()'
  }
}
