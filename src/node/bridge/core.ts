import type { Call } from '../../shared/calls/call.js'
import { Kind } from '../../shared/calls/message.js'
import { OwnCalls } from '../../shared/calls/own-calls.js'
import { type Backend, Verbs } from '../../shared/calls/verbs.js'
import { endpointOf } from '../../shared/channel.js'
import { inChannel, IpcError } from '../../shared/errors.js'
import { DEFAULT_LIMITS, type Limits, resolveLimits } from '../../shared/limits.js'
import { Reporter } from '../../shared/reporter.js'
import { type Codec, TYPED_CODEC } from '../../shared/values/codec.js'
import { Log } from '../log.js'
import { invalid, rejectUnknown } from '../settings.js'
import type { Launch } from '../supervisor/launch.js'
import { Endpoint, type EndpointHost } from '../endpoint/endpoint.js'
import type { AnyEndpointOptions } from '../endpoint/options.js'
import type { LogEntry } from '../endpoint/service.js'
import { Tracer } from '../endpoint/tracer.js'

export interface CoreOptions extends Partial<Limits> {
  endpoints: Record<string, AnyEndpointOptions>
}

/** What every bridge is made of: its endpoints, and main's own verbs. `src/main` adds the documents. */
export class BridgeCore implements Backend, EndpointHost {
  readonly reporter = new Reporter()
  readonly report = this.reporter.report
  readonly logs = new Log<[LogEntry]>(this.report)
  readonly tracer = new Tracer(this.report)
  readonly verbs = new Verbs(this)
  readonly limits: Limits
  readonly launchScript: Launch | undefined
  readonly endpoints = new Map<string, Endpoint>()
  readonly #ownCalls = new OwnCalls()
  #listening: Promise<void> | undefined
  #closing: Promise<void> | undefined

  constructor(options: CoreOptions, launchScript?: Launch) {
    if (typeof options?.endpoints !== 'object' || options.endpoints === null)
      throw invalid('A bridge needs { endpoints }')
    rejectUnknown(options, ['endpoints', ...Object.keys(DEFAULT_LIMITS)], 'A bridge')
    this.limits = resolveLimits(options)
    this.launchScript = launchScript
    for (const [name, endpointOptions] of Object.entries(options.endpoints)) {
      try {
        this.endpoints.set(name, new Endpoint(name, endpointOptions, this))
      } catch (thrown) {
        throw inChannel(name, thrown)
      }
    }
  }

  get isClosed(): boolean {
    return this.#closing !== undefined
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
    done(this.#closeServices())
    this.#ownCalls.abortAll(bridgeClosed())
    return this.#closing
  }

  async restart(name: string): Promise<void> {
    await this.#run(this.endpoint(name), 'restart')
  }

  endpoint(name: string): Endpoint {
    const endpoint = this.endpoints.get(name)
    if (!endpoint) throw new IpcError('UNKNOWN_CHANNEL', `The bridge has no endpoint "${name}". Add it to createBridge`)
    return endpoint
  }

  /** A document's call. `check` throws if the document may not make it. */
  dispatch(call: Call, check: (call: Call) => void): void {
    if (this.tracer.isOn) this.tracer.follow(call, 'page', this.codecOf(call.channel))
    try {
      check(call)
      this.endpoint(endpointOf(call.channel)).dispatch(call)
    } catch (thrown) {
      call.fail(thrown)
    }
  }

  /** Main's own call. */
  submit(call: Call, value: unknown): void {
    if (this.isClosed && call.kind !== Kind.status) throw bridgeClosed()
    const endpoint = this.endpoint(endpointOf(call.channel))
    call.codec = call.kind === Kind.status || call.kind === Kind.watch ? TYPED_CODEC : endpoint.codec
    call.payload = endpoint.codec.encode(value)
    if (call.kind === Kind.call || call.kind === Kind.stream) this.#ownCalls.add(call, this.limits.maxPendingCalls)
    if (this.tracer.isOn) this.tracer.follow(call, 'main', endpoint.codec)
    endpoint.dispatch(call)
  }

  codecOf(channel: string): Codec | undefined {
    return this.endpoints.get(endpointOf(channel))?.codec
  }

  log(entry: LogEntry): void {
    this.logs.write(entry.level, entry)
  }

  async #listen(): Promise<void> {
    const endpoints = [...this.endpoints.values()]
    const results = await Promise.allSettled(endpoints.map((endpoint) => this.#run(endpoint, 'open')))
    if (this.isClosed) throw bridgeClosed()
    const failure = results.find((result) => result.status === 'rejected')
    if (!failure) return void (await Promise.all(endpoints.map((endpoint) => this.#run(endpoint, 'start'))))
    await this.#closeServices()
    this.#listening = undefined
    throw failure.reason
  }

  async #closeServices(): Promise<void> {
    await Promise.all([...this.endpoints.values()].map((endpoint) => this.#run(endpoint, 'close').catch(this.report)))
  }

  async #run(endpoint: Endpoint, step: 'open' | 'start' | 'restart' | 'close'): Promise<void> {
    try {
      const done = endpoint.service[step]()
      endpoint.changed()
      await done
    } catch (thrown) {
      throw inChannel(endpoint.name, thrown)
    } finally {
      endpoint.changed()
    }
  }
}

export function bridgeClosed(): IpcError {
  return new IpcError('LOCAL_DISCONNECT', 'The bridge is closed')
}
