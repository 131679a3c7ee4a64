import type { Call } from '../../shared/calls/call.js'
import { IpcError, messageOf } from '../../shared/errors.js'
import type { Contact, Service, ServiceHost } from '../endpoint/service.js'
import { type Exit, HelperProcess } from '../process/helper-process.js'
import type { Launch } from '../process/launch.js'
import { awaitReady } from '../process/ready.js'
import { planLaunch, type SpawnOptions } from '../process/spawn-options.js'
import { within } from '../process/within.js'
import { startTimer } from './start-timer.js'

/** A connection ends a moment before its process is seen to exit. */
const EXIT_WAIT_MS = 500
/** How long a helper that lost its connection has to come back, unless `startTimeoutMs` is given. */
const RETURN_MS = 5000

const NO_HELLO =
  "If it does connect, it sends no hello: for a bare helper, set the endpoint's format to 'text', 'json' or 'bytes'"

export interface RunSettings {
  readonly spawn: SpawnOptions
  readonly launch: Launch
  readonly startTimeoutMs: number
  readonly service: Service
  readonly host: ServiceHost
  /** The helper may be set up now. */
  onReady(): void
  /** What last went wrong with the connection. */
  lastFault(): IpcError | undefined
}

/** One run of a spawned helper as its endpoint sees it: the wait for it, why it was ended, and what to tell of that. */
export class Run {
  /** Set once `spawn.ready` is met. */
  address: string | undefined
  /** When it first took calls. */
  servedAt: number | undefined
  /** We are ending it. */
  isEnding = false
  hasExited = false
  /** The process and its children are gone, and all that it wrote has been delivered. */
  readonly ended: Promise<Exit>
  readonly #settings: RunSettings
  readonly #contact: Contact
  readonly #helper: HelperProcess
  readonly #readyWait = new AbortController()
  #hasConnected = false
  /** On stdio, a helper with no handshake counts as connected at its launch. Only its output shows that it runs. */
  #isUnproven = false
  /** Each completes "The helper …". */
  #cause: string | undefined
  #unready: string | undefined
  #advice = ''
  #stopTimer = (): void => {}

  /** Throws if `spawn.args` does. */
  constructor(settings: RunSettings) {
    const { spawn, launch, service, host, startTimeoutMs } = (this.#settings = settings)
    const { address, env, socketPath, usesStdio } = (this.#contact = service.contact())
    const helper = (this.#helper = new HelperProcess(launch, planLaunch(spawn, address, env), {
      socketPath,
      usesStdio,
      output: (source, line) => host.log(source === 'stderr' ? 'warning' : 'info', source, line),
      warn: (message) => host.log('warning', 'bridge', message),
      report: (thrown) => host.report(thrown),
    }))
    this.#stopTimer = startTimer(startTimeoutMs, `the helper ${this.#command} to start`, {
      onSlow: (note) => host.log('warning', 'bridge', `${note}${this.#hint()}`),
      onTimeout: (limit) => {
        this.#advice = ` If it needs longer, raise startTimeoutMs${this.#hint()}.`
        this.fail(`${this.address === undefined ? 'was not ready' : 'did not connect'} ${limit}`)
      },
    })
    this.#isUnproven = usesStdio && !spawn.ready
    const stopLooking = helper.onOutput('stdout', () => {
      this.#isUnproven = false
      stopLooking()
    })
    const delivered = helper.exited.then((exit) => {
      this.hasExited = true
      this.#stopTimer()
      return service.exited(helper, crashed(exit))
    })
    this.ended = Promise.all([helper.ended, delivered, this.#awaitReady()]).then(([exit]) => exit)
  }

  get pid(): number | undefined {
    return this.#helper.pid
  }

  /** It is ready and connected. Its set-up has a timer of its own. */
  connected(): void {
    this.#hasConnected = true
    this.#stopTimer()
  }

  /** The last peer has gone. A helper that is alive may come back, unless we dropped it. */
  disconnected(fault: IpcError | undefined): void {
    if (fault) return this.fail(`was dropped (${fault.message})`)
    if (!this.#hasConnected || this.isEnding || this.hasExited) return
    const { spawn, host } = this.#settings
    const { usesStdio } = this.#contact
    const returnMs = host.isDebugged ? Infinity : (spawn.startTimeoutMs ?? RETURN_MS)
    this.#stopTimer()
    this.#stopTimer = startTimer(usesStdio ? EXIT_WAIT_MS : returnMs, '', {
      onTimeout: (limit) =>
        this.fail(usesStdio ? 'closed its stdout' : `lost its connection and did not come back ${limit}`),
    })
  }

  /** A helper that was refused before it connected would only be refused again. */
  faulted(error: IpcError): void {
    if (!this.#hasConnected && this.#contact.isPrivate) this.fail(`was refused (${error.message})`)
  }

  /** Fails the calls that the helper left unanswered, with how it exited if it has. */
  async failLost(calls: readonly Call[], error: IpcError): Promise<void> {
    const { exited } = this.#helper
    const cause = (await within(EXIT_WAIT_MS, exited)) ? await this.#explainLoss(await exited) : error
    for (const call of calls) call.fail(cause)
  }

  /** Ends the helper for a fault. `cause` completes "The helper …". */
  fail(cause: string): void {
    if (this.isEnding) return
    this.#cause = cause
    this.stop()
    const { service } = this.#settings
    service.disconnect(new IpcError('REMOTE_DISCONNECT', service.redact(`The helper ${cause}`)))
  }

  stop(timeLeftMs?: number): void {
    this.isEnding = true
    this.#stopTimer()
    this.#readyWait.abort()
    void this.#helper.stop(timeLeftMs)
  }

  /** `next` is a further sentence, such as what the bridge does about it. */
  describe({ how, exitCode, signal, didStart, ...exit }: Exit, next: string): IpcError {
    const { service } = this.#settings
    const command = this.#command
    const stderr = service.redact(exit.stderr)
    const never = this.address === undefined ? 'was never ready' : this.#hasConnected ? '' : 'never connected'
    const cause = service.redact(this.#cause ?? (this.servedAt === undefined ? never || 'was not set up' : ''))
    const output = this.#unready ? ` It ${service.redact(this.#unready)}` : stderr && ` Its stderr ends:\n${stderr}`
    const story = didStart ? `${cause && `${cause}, and `}${how}.${this.#advice} ${next}.${output}` : `${how}.`
    return new IpcError('HELPER_FAILED', `The helper ${command} ${story}`, { command, exitCode, signal, stderr })
  }

  /** One that exits with an error and a complaint before it has written anything has failed to start. */
  async #explainLoss(exit: Omit<Exit, 'stderr'>): Promise<IpcError> {
    const whole = this.#isUnproven && exit.exitCode && !this.isEnding ? await this.#helper.ended : undefined
    return whole?.stderr ? this.describe(whole, 'It had answered nothing') : crashed(exit)
  }

  get #command(): string {
    return this.#settings.spawn.command ?? this.#settings.spawn.script
  }

  /** A likely reason why a helper that is ready has not connected, as a further sentence. */
  #hint(): string {
    if (this.address === undefined) return ''
    const hint = this.#settings.lastFault()?.message ?? (this.#contact.needsHello ? NO_HELLO : '')
    return hint && `. ${hint}`
  }

  async #awaitReady(): Promise<void> {
    const { spawn, service, onReady } = this.#settings
    const helper = this.#helper
    const found = spawn.ready && awaitReady(helper, spawn.ready, this.#readyWait.signal)
    let address: string | undefined
    try {
      // This always waits a moment, so that the run is known to its lifecycle before a peer connects.
      const launched = helper.started.then((didStart) => didStart && service.launched(helper))
      address = (await Promise.all([found, launched]))[0] ?? ''
    } catch (thrown) {
      return void (this.#unready = messageOf(thrown))
    }
    if (this.isEnding || this.hasExited) return
    this.address = address
    try {
      await service.ready(address)
    } catch (thrown) {
      return this.fail(`could not be reached (${messageOf(thrown)})`)
    }
    if (!this.isEnding && !this.hasExited) onReady()
  }
}

/** What a call fails with that the helper left unanswered. */
export function crashed({ how, exitCode, signal }: Pick<Exit, 'how' | 'exitCode' | 'signal'>): IpcError {
  const message = `The helper ${exitCode === 0 ? 'left' : 'crashed'} before it answered: it ${how}`
  return new IpcError('REMOTE_DISCONNECT', message, { exitCode, signal })
}
