import { appVerbs } from '../../shared/calls/verbs.js'
import type { FullVerbs, NoContract } from '../../shared/contract.js'
import type { Limits } from '../../shared/limits.js'
import type { Unsubscribe } from '../../shared/listeners.js'
import type { AnyEndpointOptions, WithSpawnTransportOrHandlers } from '../endpoint/options.js'
import type { LogEntry } from '../endpoint/service.js'
import type { TraceRecord } from '../endpoint/tracer.js'
import type { LogLevel } from '../log.js'
import { BridgeCore, type CoreOptions } from './core.js'

/** The limits here are each endpoint's defaults, and the limits of each document. */
export interface BridgeOptions<C = NoContract> extends Partial<Limits> {
  endpoints: { [Name in keyof C]: WithSpawnTransportOrHandlers<C[Name]> }
}

export interface Bridge<C = NoContract> extends FullVerbs<C, true> {
  /** Opens every endpoint and launches the helpers. It does not wait for them to connect. */
  listen(): Promise<void>
  /** Adds an endpoint, also for pages that are loaded. As `listen()` does, it opens it and launches its helper. */
  add<Name extends keyof C & string>(name: Name, options: WithSpawnTransportOrHandlers<C[NoInfer<Name>]>): Promise<void>
  /** Resolves when its helper is gone. Its listeners work again if an endpoint of that name is added. */
  remove(endpoint: keyof C & string): Promise<void>
  /** Starts an endpoint that is idle or has failed. It does not wait for the helper to connect. */
  start(endpoint: keyof C & string): Promise<void>
  /** Resolves when its helper is gone. It is then `idle`, and unless it is lazy its calls fail at once. */
  stop(endpoint: keyof C & string): Promise<void>
  /** Replaces a spawned helper, or dials again. It also works after the bridge has given up. */
  restart(endpoint: keyof C & string): Promise<void>
  /** The pipe's name, or the address with the port that was bound, while the endpoint is open. */
  address(endpoint: keyof C & string): string | undefined
  /** Fails what is pending and ends the helpers, for good. In Electron it runs by itself when the app quits. */
  close(): Promise<void>
  /** What helpers print, and notes on their connections. `level` is the least that is logged; `'info'` at first. */
  onLog(listener: (entry: LogEntry) => unknown, level?: LogLevel): Unsubscribe
  onTrace(listener: (record: TraceRecord) => unknown, options?: { payloads?: boolean }): Unsubscribe
}

/** The bridge without Electron, for tests and tools. It has no `attach`, and cannot run a `spawn.script`. */
export function createBridge<C = NoContract>(options: BridgeOptions<NoInfer<C>>): Bridge<C> {
  return bridgeOf(new BridgeCore(options as CoreOptions))
}

/** The public face of a core, as a plain object that can be spread. */
export function bridgeOf<C>(core: BridgeCore): Bridge<C> {
  const bridge: Record<keyof Bridge, unknown> = {
    ...appVerbs(core.verbs),
    stream: core.verbs.stream,
    listen: () => core.listen(),
    add: (name: string, options: AnyEndpointOptions) => core.add(name, options),
    remove: (endpoint: string) => core.remove(endpoint),
    start: (endpoint: string) => core.control(endpoint, 'start'),
    stop: (endpoint: string) => core.control(endpoint, 'stop'),
    restart: (endpoint: string) => core.control(endpoint, 'restart'),
    address: (endpoint: string) => core.endpoint(endpoint).service.address,
    close: () => core.close(),
    onError: core.reporter.onError,
    onLog: core.logs.onLog,
    onTrace: core.tracer.onTrace,
  }
  return bridge as Bridge<C>
}
