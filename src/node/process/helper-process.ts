import { randomBytes } from 'node:crypto'
import type { Readable, Writable } from 'node:stream'
import { explainExit, explainLaunchError, searchedPath } from './explain.js'
import type { Launch, Launched, LaunchPlan } from './launch.js'
import { lineBuffering } from './line-buffering.js'
import { handOver, readLines, tailOf, whenClosed } from './output.js'
import { RUN_VARIABLE, startWatchdog, type Watchdog } from './watchdog.js'
import { within } from './within.js'

/** How long a kill may take before the process is given up on. */
const KILL_WAIT_MS = 1000

export interface Exit {
  /** Completes "The helper …". */
  readonly how: string
  readonly didStart: boolean
  readonly exitCode: number | null
  readonly signal: string | null
  readonly stderr: string
}

export type OutputSource = 'stdout' | 'stderr'

export interface ProcessHost {
  /** The private socket, to remove if the app is killed. */
  readonly socketPath: string
  /** Whether stdin and stdout carry the connection. */
  readonly usesStdio?: boolean
  output(source: OutputSource, line: string): void
  /** For main's log alone. */
  warn(message: string): void
  report(thrown: unknown): void
}

/** One run of a helper, from its start until it and its children are gone. */
export class HelperProcess {
  pid: number | undefined
  /** With `usesStdio`, unless the launch failed. The connection ends `stdin` when it has written all. */
  readonly stdio: { readonly stdin: Writable; readonly stdout: Readable } | undefined
  /** Whether it could be started. */
  readonly started: Promise<boolean>
  /** The helper itself is gone. Its children and its output may not be. */
  readonly exited: Promise<Omit<Exit, 'stderr'>>
  /** All is gone and read. After `stop` it resolves in any case, also for a process that cannot be killed. */
  readonly ended: Promise<Exit>
  readonly #plan: LaunchPlan
  readonly #host: ProcessHost
  readonly #watchdog: Watchdog
  readonly #launched: Launched | undefined
  readonly #spawn = deferred<void>()
  readonly #exit = deferred<Omit<Exit, 'stderr'>>()
  readonly #inputClosed: Promise<void> | undefined
  #stopped: Promise<void> | undefined

  constructor(launch: Launch, plan: LaunchPlan, host: ProcessHost) {
    this.#plan = plan
    this.#host = host
    this.exited = this.#exit.promise
    this.started = Promise.race([this.#spawn.promise.then(() => true), this.exited.then(({ didStart }) => didStart)])
    const run = randomBytes(16).toString('hex')
    // First, so that there is no moment when the helper runs unwatched.
    this.#watchdog = startWatchdog({ ...plan.stop, run, socketPath: host.socketPath, exited: this.exited }, (error) =>
      host.report(error),
    )
    this.#launched = this.#launch(launch, run)
    const { stdin = null, stdout = null, stderr = null } = this.#launched ?? {}
    const connection = host.usesStdio && stdin && stdout && { stdin, ...handOver(stdout) }
    if (connection) {
      this.stdio = { stdin: connection.stdin, stdout: connection.output }
      this.#inputClosed = Promise.race([
        whenClosed(connection.stdin),
        new Promise<void>((resolve) => connection.stdin.once('finish', resolve)),
      ])
    }
    const finishStdout = connection ? connection.finish : readLines(stdout, (line) => host.output('stdout', line))
    const finishStderr = readLines(stderr, (line) => host.output('stderr', line))
    let tail = ''
    stderr?.on('data', (text: string) => (tail = tailOf(tail + text)))
    this.ended = this.#exit.promise.then(async (exit) => {
      this.pid = undefined
      await this.stop()
      stdin?.destroy()
      await Promise.all([finishStdout(), finishStderr()])
      return { ...exit, stderr: tail.trim() }
    })
  }

  /** Shows `listener` the output as it comes, uncut. Returns the way to stop that. */
  onOutput(source: OutputSource, listener: (chunk: string | Buffer) => void): () => void {
    const stream = this.#launched?.[source]?.on('data', listener)
    return () => void stream?.off('data', listener)
  }

  /** Closes stdin, signals, and kills after `timeLeftMs`. Only the first call counts. Await `ended` for the end. */
  stop(timeLeftMs = this.#plan.stop.timeoutMs): Promise<void> {
    return (this.#stopped ??= this.#stop(performance.now() + timeLeftMs))
  }

  async #stop(deadline: number): Promise<void> {
    const timeLeft = (): number => Math.max(0, deadline - performance.now())
    const { file, stop } = this.#plan
    // A script has no process ID at first, and a connection may have more to write. The signal gets the other half.
    if (this.#inputClosed || this.pid === undefined)
      await within(timeLeft() / 2, Promise.race([this.exited, Promise.all([this.started, this.#inputClosed])]))
    this.#launched?.stdin?.end()

    let wasKilled = false
    const finished = this.#watchdog.finish(timeLeft()).then((didKill) => (wasKilled = didKill))
    await within(timeLeft() + 2 * KILL_WAIT_MS, finished)
    // The watchdog itself may have been killed, or the helper may be out of its reach.
    const isGone = await within(Math.max(timeLeft(), KILL_WAIT_MS / 2), this.exited)
    if (!isGone) this.#launched?.kill()
    if (!isGone && this.pid === undefined) {
      this.#exit.resolve({ how: 'was never launched', didStart: false, exitCode: null, signal: null })
    } else if (!isGone && !(await within(KILL_WAIT_MS, this.exited))) {
      const how = `could not be killed, and is left running as process ${this.pid}`
      this.#host.warn(`The helper ${file} ${how}`)
      this.#exit.resolve({ how, didStart: true, exitCode: null, signal: null })
    } else if (stop.signal !== 'SIGKILL' && (wasKilled || !isGone)) {
      this.#host.warn(
        `The helper ${file}, or a process that it started, did not leave within ${stop.timeoutMs} ms and was killed. If it needs longer, raise spawn.stop.timeoutMs`,
      )
    }
  }

  #launch(launch: Launch, run: string): Launched | undefined {
    const plan = this.#plan
    const onError = (thrown: unknown): void => {
      const path = searchedPath(thrown, plan)
      if (path !== undefined) this.#host.warn(`${plan.file} was not found on PATH, which is "${path}"`)
      const how = `could not be started: ${explainLaunchError(thrown, plan)}`
      this.#exit.resolve({ how, didStart: false, exitCode: null, signal: null })
    }
    // A connection is the helper's own to flush. Helped here, one that forgot would hang on other systems alone.
    const buffering = this.#host.usesStdio ? {} : lineBuffering(plan)
    try {
      return launch(
        { ...plan, env: { ...buffering, ...plan.env, [RUN_VARIABLE]: run } },
        {
          onSpawn: (pid, isGroup) => {
            this.pid = pid
            this.#watchdog.watch(pid, isGroup)
            this.#spawn.resolve()
          },
          onExit: ({ exitCode, signal, how = explainExit(exitCode, signal) }) =>
            this.#exit.resolve({ how, didStart: true, exitCode, signal }),
          onError,
        },
      )
    } catch (thrown) {
      onError(thrown)
      return undefined
    }
  }
}

function deferred<T>(): { promise: Promise<T>; resolve: (value: T) => void } {
  let resolve!: (value: T) => void
  return { promise: new Promise<T>((settle) => (resolve = settle)), resolve }
}
