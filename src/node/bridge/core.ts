import type { Call } from '../../shared/calls/call.js'
import { Kind } from '../../shared/calls/message.js'
import { OwnCalls } from '../../shared/calls/own-calls.js'
import { Subscribers } from '../../shared/calls/topics.js'
import { type VerbsHost, Verbs } from '../../shared/calls/verbs.js'
import { endpointOf } from '../../shared/channel.js'
import { inChannel, IpcError, toIpcError } from '../../shared/errors.js'
import { DEFAULT_LIMITS, type Limits, resolveLimits } from '../../shared/limits.js'
import { Reporter } from '../../shared/reporter.js'
import { type Codec, TYPED_CODEC } from '../../shared/values/codec.js'
import { isSubscription } from '../endpoint/audiences.js'
import { Endpoint, type EndpointHost } from '../endpoint/endpoint.js'
import type { AnyEndpointOptions } from '../endpoint/options.js'
import type { LogEntry } from '../endpoint/service.js'
import { Tracer } from '../endpoint/tracer.js'
import { Log } from '../log.js'
import { invalid, rejectUnknown } from '../settings.js'
import type { Launch } from '../process/launch.js'
import { isDebugged, printEntry } from './development.js'

export interface CoreOptions extends Partial<Limits> {
  endpoints: Record<string, AnyEndpointOptions>
}

/** What Electron adds. */
export interface Platform {
  readonly launchScript?: Launch
  readonly isPackaged?: boolean
  /** Tells the pages that an endpoint has come or gone, and resolves when they know. */
  tellPages?(name: string): Promise<unknown>
}

/** What every bridge is made of: its endpoints, and main's own verbs. `src/main` adds the documents. */
export class BridgeCore implements VerbsHost, EndpointHost {
  readonly reporter = new Reporter()
  readonly report = this.reporter.report
  readonly logs = new Log<[LogEntry]>(this.report)
  readonly tracer = new Tracer(this.report)
  readonly verbs = new Verbs(this)
  readonly limits: Limits
  readonly launchScript: Launch | undefined
  readonly endpoints = new Map<string, Endpoint>()
  readonly #platform: Platform
  readonly #ownCalls = new OwnCalls()
  /** Subscriptions by the name of an endpoint that is not there. They take effect when it is added. */
  readonly #parked = new Subscribers()
  readonly #removals = new Map<string, Promise<void>>()
  #listening: Promise<void> | undefined
  #closing: Promise<void> | undefined

  constructor(options: CoreOptions, platform: Platform = {}) {
    if (typeof options?.endpoints !== 'object' || options.endpoints === null)
      throw invalid('A bridge needs { endpoints }')
    rejectUnknown(options, ['endpoints', ...Object.keys(DEFAULT_LIMITS)], 'A bridge')
    this.limits = resolveLimits(options)
    this.#platform = platform
    this.launchScript = platform.launchScript
    for (const [name, given] of Object.entries(options.endpoints)) this.endpoints.set(name, this.#create(name, given))
  }

  get isListening(): boolean {
    return this.#listening !== undefined
  }

  get isClosed(): boolean {
    return this.#closing !== undefined
  }

  /** The longest that a helper may take to leave. */
  get stopTimeoutMs(): number {
    return [...this.endpoints.values()].reduce((most, { lifecycle }) => Math.max(most, lifecycle.stopTimeoutMs), 0)
  }

  /** All or nothing: if one endpoint cannot listen, none stays open, and it may be tried again. */
  listen(): Promise<void> {
    if (this.isClosed) return Promise.reject(bridgeClosed())
    return (this.#listening ??= this.#listen())
  }

  close(): Promise<void> {
    if (this.#closing) return this.#closing
    // Set first: closing runs listeners, which may call again.
    let done: (closed: Promise<void>) => void = () => {}
    this.#closing = new Promise((resolve) => (done = resolve))
    done(Promise.all([...this.endpoints.values()].map(({ lifecycle }) => lifecycle.close(bridgeClosed()))).then())
    this.#ownCalls.abortAll(bridgeClosed())
    return this.#closing
  }

  async add(name: string, options: AnyEndpointOptions): Promise<void> {
    const endpoint = this.#create(name, options)
    if (this.#removals.has(name)) await this.#removals.get(name)
    if (this.isClosed) throw bridgeClosed()
    if (this.endpoints.has(name))
      throw new IpcError('ENDPOINT_IN_USE', `The bridge has an endpoint "${name}" already. Remove it first`)
    this.endpoints.set(name, endpoint)
    const told = this.#tell(name)
    for (const call of [...this.#parked.of(name)]) this.#resume(call, endpoint)
    // A `listen()` that has failed, or is yet to come, opens it with the others.
    if (await this.#listening?.then(() => true).catch(() => false)) await this.#open(endpoint)
    await told
    if (this.isClosed) throw bridgeClosed()
  }

  async remove(name: string): Promise<void> {
    await this.#remove(this.endpoint(name), new IpcError('LOCAL_DISCONNECT', 'The endpoint was removed'))
  }

  async control(name: string, step: 'start' | 'stop' | 'restart'): Promise<void> {
    const endpoint = this.endpoint(name)
    if (step !== 'stop' && !this.isListening && !this.isClosed && endpoint.lifecycle.needsListen)
      throw new IpcError('LOCAL_DISCONNECT', `${name}: The bridge is not listening. Call listen() first`)
    await run(endpoint, step)
  }

  endpoint(name: string): Endpoint {
    const endpoint = this.endpoints.get(name)
    if (!endpoint) throw noEndpoint(name)
    return endpoint
  }

  /** A document's call. `check` throws if the document may not make it. */
  dispatch(call: Call, check: (call: Call) => void): void {
    if (this.tracer.isOn) this.tracer.follow(call, 'page', this.codecOf(call.channel))
    try {
      check(call)
      this.#endpointFor(call)?.dispatch(call)
    } catch (thrown) {
      call.fail(thrown)
    }
  }

  /** Main's own call. */
  submit(call: Call, value: unknown): void {
    if (this.isClosed && call.kind !== Kind.status) throw bridgeClosed()
    if (call.kind === Kind.call || call.kind === Kind.stream) this.#ownCalls.add(call, this.limits.maxPendingCalls)
    if (call.kind === Kind.watch) call.codec = TYPED_CODEC
    this.#endpointFor(call)?.submit(call, value)
  }

  codecOf(channel: string): Codec | undefined {
    return this.endpoints.get(endpointOf(channel))?.codec
  }

  isDebugged(name: string): boolean {
    return !this.#platform.isPackaged && isDebugged(name)
  }

  log(entry: LogEntry): void {
    if (this.logs.isHeard) this.logs.write(entry.level, entry)
    else if (!this.#platform.isPackaged) printEntry(entry)
  }

  #create(name: string, options: AnyEndpointOptions): Endpoint {
    try {
      return new Endpoint(name, options, this)
    } catch (thrown) {
      throw inChannel(String(name), thrown)
    }
  }

  /** Without one, a subscription is parked and anything else throws. */
  #endpointFor(call: Call): Endpoint | undefined {
    const name = endpointOf(call.channel)
    const endpoint = this.endpoints.get(name)
    if (endpoint) return endpoint
    if (!isSubscription(call)) throw noEndpoint(name)
    this.#park(call, name)
    if (!isInFamily(name)) call.caller.missed?.(call, inChannel(call.channel, noEndpoint(name)))
    return undefined
  }

  #park(call: Call, name: string): void {
    call.name = name
    this.#parked.add(call)
  }

  #resume(call: Call, endpoint: Endpoint): void {
    this.#parked.release(call)
    try {
      endpoint.dispatch(call)
    } catch {
      // Its channel does not fit this endpoint's format. It may fit the next one's.
      this.#park(call, endpoint.name)
    }
  }

  async #tell(name: string): Promise<void> {
    this.verbs.endpointChanged(name)
    await this.#platform.tellPages?.(name)
  }

  async #listen(): Promise<void> {
    const endpoints = [...this.endpoints.values()]
    const results = await Promise.allSettled(endpoints.map((endpoint) => run(endpoint, 'open')))
    if (this.isClosed) throw bridgeClosed()
    const failure = results.find((result, at) => result.status === 'rejected' && this.#isKept(endpoints[at]))
    // An endpoint that cannot start after all reports that itself.
    if (failure?.status !== 'rejected')
      return void (await Promise.allSettled(endpoints.map((one) => run(one, 'begin'))))
    const error = new IpcError('LOCAL_DISCONNECT', `The bridge could not listen. ${toIpcError(failure.reason).message}`)
    await Promise.all(endpoints.map(({ lifecycle }) => lifecycle.abandon(error).catch(this.report)))
    this.#listening = undefined
    throw failure.reason
  }

  async #open(endpoint: Endpoint): Promise<void> {
    try {
      await run(endpoint, 'open')
      await run(endpoint, 'begin')
    } catch (thrown) {
      if (!this.#isKept(endpoint)) return
      await this.#remove(endpoint, toIpcError(thrown))
      throw thrown
    }
  }

  #isKept(endpoint: Endpoint | undefined): boolean {
    return (
      endpoint !== undefined && this.endpoints.get(endpoint.name) === endpoint && !this.#removals.has(endpoint.name)
    )
  }

  /** The endpoint keeps its name and listeners until its helper is gone, since that may still call and send. */
  #remove(endpoint: Endpoint, reason: IpcError): Promise<void> {
    const { name } = endpoint
    const begun = this.#removals.get(name)
    if (begun) return begun
    let done: (closed: Promise<void>) => void = () => {}
    const removal = new Promise<void>((resolve) => (done = resolve)).then(() => {
      this.#removals.delete(name)
      this.endpoints.delete(name)
      for (const call of endpoint.audiences.subscriptions()) {
        call.callee?.release(call, undefined)
        this.#park(call, name)
      }
      void this.#tell(name)
    })
    // Set first: closing runs listeners, which may ask again.
    this.#removals.set(name, removal)
    done(endpoint.lifecycle.close(reason))
    return removal
  }
}

async function run(
  { name, lifecycle }: Endpoint,
  step: 'open' | 'begin' | 'start' | 'stop' | 'restart',
): Promise<void> {
  try {
    await lifecycle[step]()
  } catch (thrown) {
    throw inChannel(name, thrown)
  }
}

/** Such a name, like `lsp/my-project`, is expected to come later. Any other that is missing may be misspelt. */
export function isInFamily(name: string): boolean {
  return name.includes('/')
}

function noEndpoint(name: string): IpcError {
  return new IpcError('UNKNOWN_CHANNEL', `The bridge has no endpoint "${name}". Add it to createBridge, or with add()`)
}

export function bridgeClosed(): IpcError {
  return new IpcError('LOCAL_DISCONNECT', 'The bridge is closed')
}
