import { randomBytes } from 'node:crypto'
import type { Call } from '../../shared/calls/call.js'
import { Kind, type Message } from '../../shared/calls/message.js'
import { IpcError, toFailure } from '../../shared/errors.js'
import type { Limits } from '../../shared/limits.js'
import type { Ending, EndpointStatus } from '../../shared/status.js'
import type { Format } from '../../shared/values/codec.js'
import { Hub, type HubEvents } from '../hub.js'
import type { LogLevel } from '../log.js'
import { checkEncryption, invalid, resolveHeartbeat } from '../settings.js'
import { type Launch, launchCommand } from '../supervisor/launch.js'
import { Supervisor } from '../supervisor/supervisor.js'
import { pipePath, privatePipe, privatePipeName } from '../transports/pipe.js'
import { implOf, type TransportImpl } from '../transports/transport.js'
import type { AnyEndpointOptions } from './options.js'
import type { Service, ServiceHost } from './service.js'

/** An endpoint with helpers behind it: a hub, and a supervisor if the helper is ours to start. */
export class HelperService implements Service, HubEvents {
  readonly format: Format
  readonly hasNames: boolean
  readonly #host: ServiceHost
  readonly #transport: TransportImpl
  readonly #isOurTyped: boolean
  readonly #hub: Hub
  readonly #supervisor: Supervisor | undefined
  #phase: 'idle' | 'open' | 'closed' = 'idle'
  /** What to call the time without a peer. */
  #meanwhile: 'waiting' | 'restarting' | 'reconnecting' = 'waiting'

  constructor(options: AnyEndpointOptions, limits: Limits, host: ServiceHost, launchScript: Launch | undefined) {
    const { spawn } = options
    const pipeName = privatePipeName()
    const transport = options.transport ?? privatePipe(pipeName)
    const { name, protocol } = (this.#transport = implOf(transport))
    this.#host = host
    this.format = options.format ?? protocol.formats[0]
    if (!protocol.formats.includes(this.format)) {
      throw invalid(
        `The format of a ${name} endpoint is one of ${protocol.formats.join(', ')}, not ${String(this.format)}`,
      )
    }
    this.#isOurTyped = protocol.hasFrames && this.format === 'typed'
    this.hasNames = protocol.hasNames || this.#isOurTyped
    if (options.token !== undefined && !this.#isOurTyped)
      throw invalid('Only the typed format on our own frames can check a token')
    const settings = {
      side: 'app',
      role: 'server',
      format: this.format,
      peers: options.peers ?? 'latest',
      limits,
      waitForFirstMessage: options.waitForFirstMessage === true,
      encryption: checkEncryption(options.encryption, transport),
      onCompromised: (error: IpcError) => options.onCompromised?.(error),
      token: options.token ?? (spawn && randomBytes(32).toString('hex')),
      heartbeat: spawn && spawn.heartbeat !== false ? resolveHeartbeat('spawn.heartbeat', spawn.heartbeat) : undefined,
    } as const
    const hub = (this.#hub = new Hub(transport, settings, this))
    if (!spawn) return
    const launch = spawn.script === undefined ? launchCommand : launchScript
    if (!launch) throw new IpcError('UNSUPPORTED', "spawn.script needs Electron's utility process")
    this.#supervisor = new Supervisor(spawn, {
      hub,
      launch,
      transportName: name,
      socketPath: options.transport ? '' : pipePath(pipeName),
      output: (source, line) => host.log(source === 'stderr' ? 'warning' : 'info', source, line),
      warn: (message) => host.log('warning', 'bridge', message),
      report: (thrown) => host.report(thrown),
      changed: () => host.changed(),
    })
  }

  get address(): string | undefined {
    return this.#hub.address
  }

  async open(): Promise<void> {
    await this.#hub.open()
    this.#phase = 'open'
  }

  async start(): Promise<void> {
    await this.#supervisor?.start()
  }

  async restart(): Promise<void> {
    if (this.#phase !== 'open') throw new IpcError('LOCAL_DISCONNECT', 'The bridge is not listening')
    const stopped = this.#supervisor?.stop()
    this.#hub.closePeers(new IpcError('REMOTE_DISCONNECT', 'The helper was restarted'))
    this.#hub.lastFault = undefined
    if (this.#supervisor) this.#meanwhile = 'restarting'
    await Promise.all([this.#hub.open(), stopped])
    if (this.#phase === 'open') await this.start()
  }

  async close(): Promise<void> {
    this.#phase = 'closed'
    await Promise.all([this.#supervisor?.stop(), this.#hub.close()])
  }

  status(): EndpointStatus {
    const { peers, refusal, lastFault } = this.#hub
    const withoutPeer = this.#phase !== 'open' ? this.#phase : refusal ? 'failed' : this.#meanwhile
    const pid = this.#supervisor?.pid
    return {
      state: peers.size > 0 ? 'connected' : withoutPeer,
      peers: [...peers.keys()],
      restarts: this.#supervisor?.restarts ?? 0,
      ...(pid !== undefined && { pid }),
      ...(lastFault && peers.size === 0 && { error: toFailure(lastFault) }),
    }
  }

  dispatch(call: Call): void {
    const { name, protocol } = this.#transport
    if (call.kind === Kind.stream && !this.#isOurTyped) {
      return call.fail(new IpcError('UNSUPPORTED', "Streams need the typed format on this package's own frames"))
    }
    if (call.kind === Kind.call && !protocol.canCall) {
      return call.fail(new IpcError('UNSUPPORTED', `On this side of ${name}, a peer cannot be called. Use send`))
    }
    this.#hub.dispatch(call)
  }

  onConnect(peer: number): void {
    this.#supervisor?.connected()
    this.#host.announce('connect', { peer })
  }

  onDisconnect(peer: number, ending: Ending, fault: IpcError | undefined): void {
    const isUnasked = this.#supervisor !== undefined && !this.#hub.isPaused && this.#hub.peers.size === 0
    if (this.#supervisor && this.#hub.peers.size === 0) {
      this.#meanwhile = 'restarting'
      this.#supervisor.disconnected(fault)
    }
    // A pipe ends the same way whether its helper left or was killed, and a spawned helper has no business leaving.
    const isCrash = isUnasked && ending.code === undefined && ending.message === undefined
    this.#host.announce('disconnect', { peer, ...ending, ...(isCrash && { reason: 'dropped' }) })
  }

  onCall(call: Call): void {
    this.#host.helperCalled(call, this.#transport.protocol.callsAreEvents)
  }

  onEvent({ name, payload }: Message, peer: number): void {
    this.#host.helperSent(name, payload, peer)
  }

  onFault(error: IpcError): void {
    if (error.code === 'HELPER_FAILED') this.#meanwhile = 'restarting'
    this.#supervisor?.refused(error)
    this.report(error)
    this.#host.changed()
  }

  onReconnecting(): void {
    if (!this.#supervisor) this.#meanwhile = 'reconnecting'
    this.#host.changed()
  }

  report(thrown: unknown): void {
    this.#host.report(thrown)
  }

  log(level: LogLevel, message: string): void {
    this.#host.log(level, 'bridge', message)
  }
}
