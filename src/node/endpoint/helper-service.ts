import { randomBytes } from 'node:crypto'
import type { Call } from '../../shared/calls/call.js'
import { Kind, type Message } from '../../shared/calls/message.js'
import { broadcastTo } from '../../shared/calls/send.js'
import { IpcError } from '../../shared/errors.js'
import type { Ending } from '../../shared/status.js'
import type { Format } from '../../shared/values/codec.js'
import { Hub, type HubEvents } from '../hub.js'
import type { LogLevel } from '../log.js'
import { resolveHeartbeat } from '../settings.js'
import type { HelperProcess } from '../process/helper-process.js'
import { checkChannel } from './check-options.js'
import type { AnyEndpointOptions } from './options.js'
import { Route } from './route.js'
import type { Contact, Service, ServiceEvents, ServiceHost } from './service.js'

/** A connection to helpers: a hub, on the transport that the options give. */
export class HelperService implements Service, HubEvents {
  readonly format: Format
  readonly #options: AnyEndpointOptions
  readonly #host: ServiceHost
  readonly #events: ServiceEvents
  readonly #route: Route
  readonly #hub: Hub

  constructor(options: AnyEndpointOptions, host: ServiceHost, events: ServiceEvents) {
    const { spawn } = (this.#options = options)
    this.#host = host
    this.#events = events
    this.#route = new Route(options)
    this.format = this.#route.format
    const heartbeat = spawn && spawn.heartbeat !== false && resolveHeartbeat('spawn.heartbeat', spawn.heartbeat)
    const settings = {
      side: 'app',
      role: this.#route.needsAddress ? 'client' : 'server',
      format: this.format,
      peers: options.peers ?? 'latest',
      limits: host.limits,
      waitForFirstMessage: options.waitForFirstMessage === true,
      encryption: options.encryption,
      onCompromised: (error: IpcError) => options.onCompromised?.(error),
      token: options.token ?? (spawn && randomBytes(32).toString('hex')),
      heartbeat: (!host.isDebugged && heartbeat) || undefined,
    } as const
    this.#hub = new Hub(() => this.#route.transport, settings, this)
  }

  get hasNames(): boolean | undefined {
    return this.#route.hasNames
  }

  get address(): string | undefined {
    return this.#hub.address
  }

  async open(): Promise<void> {
    if (this.#route.needsAddress) return
    await this.#hub.open()
    await this.#hub.opened?.rebind?.()
  }

  close(): Promise<void> {
    return this.#hub.close()
  }

  accept(call: Call): boolean {
    if (this.hasNames !== undefined) this.#route.checkKind(call)
    return true
  }

  takesCalls(peer: number): boolean {
    return this.#hub.takesCalls(peer)
  }

  forward(call: Call, peer: number, peers: readonly number[]): void {
    // It may have waited since before the transport was known.
    if (this.#route.needsAddress && peer !== 0) {
      checkChannel(call, this.#host.name, this)
      this.#route.checkKind(call)
    }
    if (call.kind !== Kind.broadcast) return this.#hub.forward(call, peer)
    broadcastTo(
      peers.flatMap((id) => this.#hub.peers.get(id) ?? []),
      call,
    )
  }

  disconnect(error: IpcError, peer?: number): void {
    if (peer !== undefined) return this.#hub.peers.get(peer)?.close(error)
    this.#hub.closePeers(error)
    // These lead to one process alone, so they end with it.
    if (this.#route.needsAddress || this.#route.isStdio) void this.close()
  }

  contact(): Contact {
    const { opened, settings } = this.#hub
    const { name, isStdio, isPrivate, isOurTyped } = this.#route
    const env = {
      NATIVE_IPC_ENDPOINT: opened?.address,
      NATIVE_IPC_TRANSPORT: opened && name,
      NATIVE_IPC_PATH: opened?.path,
      NATIVE_IPC_TOKEN: settings.token,
    }
    const socketPath = opened?.privateFile ?? ''
    return { address: opened?.address ?? '', env, socketPath, usesStdio: isStdio, isPrivate, needsHello: isOurTyped }
  }

  launched({ stdio }: HelperProcess): void {
    if (stdio) this.#hub.opened?.adopt?.(stdio)
  }

  async ready(address: string): Promise<void> {
    if (this.#route.needsAddress) this.#route.choose(address)
    await this.#hub.open()
  }

  endOutput(error: IpcError): boolean {
    // Our SDKs send nothing once their input has ended.
    if (!this.#route.isStdio || this.#route.isOurTyped || this.#hub.peers.size === 0) return false
    for (const peer of [...this.#hub.peers.values()]) peer.endOutput(error)
    return true
  }

  async exited(helper: HelperProcess, error: IpcError): Promise<void> {
    // Most often the connection ends by itself. It does not if a child of the helper has inherited it.
    if (this.#options.peers === 'many' && !this.#route.isPrivate && !this.#route.needsAddress) return
    await helper.ended
    await Promise.all([...this.#hub.peers.values()].map((peer) => peer.drain()))
    this.disconnect(error)
  }

  redact(text: string): string {
    return text
  }

  // As what the hub tells.

  isAdmitting(): boolean {
    return this.#events.isAdmitting()
  }

  onConnect(peer: number): void {
    this.#events.connected(peer)
  }

  onDisconnect(peer: number, ending: Ending, fault: IpcError | undefined): void {
    this.#events.disconnected(peer, ending, fault)
  }

  onLost(calls: readonly Call[], error: IpcError): void {
    this.#events.lost(calls, error)
  }

  onCall(call: Call): void {
    this.#host.helperCalled(call, this.#route.callsAreEvents)
  }

  onEvent({ name, payload }: Message, peer: number): void {
    this.#host.helperSent(name, payload, peer)
    const wait = this.#host.catchingUp(name)
    if (wait) this.#hub.peers.get(peer)?.holdInput(wait)
  }

  onFault(error: IpcError): void {
    if (error === this.#hub.refusal) this.#events.gaveUp(error)
    else this.#events.faulted(error)
  }

  onReconnecting(cause: IpcError): void {
    this.#events.reconnecting(cause)
  }

  report(thrown: unknown): void {
    this.#host.report(thrown)
  }

  log(level: LogLevel, message: string): void {
    this.#host.log(level, 'bridge', message)
  }

  output(line: string): void {
    this.#host.log('info', 'stdout', line)
  }
}
