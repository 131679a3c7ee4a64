import type { Call } from '../shared/calls/call.js'
import { startDeadline } from '../shared/calls/deadlines.js'
import { DEFAULT_TIMEOUT, Kind, type Message } from '../shared/calls/message.js'
import { OwnCalls } from '../shared/calls/own-calls.js'
import { handlerTable } from '../shared/calls/serve.js'
import type { CallOptions } from '../shared/calls/start.js'
import { Topics } from '../shared/calls/topics.js'
import { type VerbsHost, Verbs } from '../shared/calls/verbs.js'
import type { Handlers, Member, Messaging, Named, NoEndpoint, Streaming } from '../shared/contract.js'
import { IpcError } from '../shared/errors.js'
import { LONGEST_TIMER_MS, resolveLimits } from '../shared/limits.js'
import { Listeners, requireFunction, type Unsubscribe } from '../shared/listeners.js'
import { Reporter } from '../shared/reporter.js'
import type { Ending } from '../shared/status.js'
import { type Codec, createCodec } from '../shared/values/codec.js'
import { Hub, type HubEvents } from './hub.js'
import { checkEncryption, invalid, rejectUnknown, requireFrames, WIRE_KEYS, type WireOptions } from './settings.js'
import { pipe } from './transports/pipe.js'
import { stdio } from './transports/stdio.js'
import { parseAddress, tcp } from './transports/tcp.js'
import type { Transport } from './transports/transport.js'

/** Time for aborted handlers to clean up. */
const EXIT_DELAY_MS = 250
/** Names come from pages, so only this many are remembered. */
const MOST_UNHEARD = 100

// The welcome brings the two limits that are left out.
const KEYS = ['handlers', 'transport', 'token', 'exitOnDisconnect', ...WIRE_KEYS].filter(
  (key) => key !== 'maxMessageBytes' && key !== 'maxDepth',
)

export interface HelperOptions<E = NoEndpoint> extends Omit<WireOptions, 'maxMessageBytes' | 'maxDepth'> {
  /** One for each call and stream. Leave it out to add them with `onInvoked`. */
  handlers?: Handlers<E>
  /** For a helper that the app did not start. @default from `NATIVE_IPC_ENDPOINT` */
  transport?: Transport
  /** @default `NATIVE_IPC_TOKEN` */
  token?: string
  /** Ends the process when the app is gone. @default true, unless `transport` is given */
  exitOnDisconnect?: boolean
}

type AppSide<E> = Member<E, 'app'>
type Options = Omit<CallOptions, 'to'>

/** The app, as its helper sees it. */
export interface HelperApp<E = NoEndpoint>
  extends
    Messaging<Named<AppSide<E>, 'calls'>, Named<E, 'events'>, Named<AppSide<E>, 'events'>, Options>,
    Streaming<Named<AppSide<E>, 'streams'>, Named<E, 'calls'>, Named<E, 'streams'>, Options> {
  /** A helper that exits when the app is gone first waits for the promise that a listener returns. */
  onDisconnect(listener: (ending: Ending) => unknown): Unsubscribe
  /** Errors that belong to no pending call. With no listener they go to stderr. */
  onError(listener: (error: IpcError) => unknown): Unsubscribe
  /** Flushes what was sent, and disconnects. */
  close(): Promise<void>
}

/** Connects a Node helper to its app, in the typed format. Rejects with the cause if the app refuses it. */
export async function connectHelper<E = NoEndpoint>(options: HelperOptions<E> = {}): Promise<HelperApp<E>> {
  const helper = new Helper(options as HelperOptions)
  await helper.connect()
  const { invoke, stream, send, onReceived, onInvoked } = helper.verbs
  const app: Record<keyof HelperApp, unknown> = {
    ...{ invoke, stream, send, onReceived, onInvoked },
    onDisconnect(listener: (ending: Ending) => unknown) {
      requireFunction(listener)
      return helper.disconnects.add((ending, cleanUps) => (cleanUps[cleanUps.length] = listener(ending)))
    },
    onError: helper.reporter.onError,
    close: () => helper.close(),
  }
  return app as HelperApp<E>
}

class Helper implements VerbsHost, HubEvents {
  readonly reporter = new Reporter()
  readonly report = this.reporter.report
  readonly verbs = new Verbs(this)
  readonly disconnects = new Listeners<[ending: Ending, cleanUps: unknown[]]>(this.report)
  readonly #options: HelperOptions
  readonly #hub: Hub
  readonly #events = new Topics([], this.report)
  readonly #ownCalls = new OwnCalls()
  readonly #unheard = new Set<string>()
  #codec: Codec
  #connecting: { resolve(): void; reject(error: IpcError): void } | undefined
  #isClosed = false

  constructor(options: HelperOptions) {
    rejectUnknown(options, KEYS, 'connectHelper')
    const transport = requireFrames(options.transport ?? transportFromEnvironment(), 'connectHelper')
    const settings = {
      side: 'helper',
      role: 'client',
      format: 'typed',
      peers: 'latest',
      limits: resolveLimits(options),
      waitForFirstMessage: false,
      encryption: checkEncryption(options.encryption, transport),
      onCompromised: (error: IpcError) => options.onCompromised?.(error),
      token: options.token ?? process.env.NATIVE_IPC_TOKEN,
    } as const
    this.#options = options
    this.#hub = new Hub(transport, settings, this)
    this.#codec = createCodec('typed', settings.limits.maxDepth)
    for (const [name, handler] of handlerTable(options.handlers ?? {})) this.verbs.onInvoked(name, handler)
  }

  async connect(): Promise<void> {
    const { timeoutMs } = this.#hub.limits
    const silence = `The app sent no welcome within ${timeoutMs} ms. The endpoint's format must be 'typed'`
    // An app that started us is listening. With a transport of our own, it may take any time to come.
    const hasDeadline = this.#options.transport === undefined && timeoutMs > 0 && timeoutMs <= LONGEST_TIMER_MS
    const timer = hasDeadline ? setTimeout(() => this.onFault(new IpcError('TIMEOUT', silence)), timeoutMs) : undefined
    try {
      await new Promise<void>((resolve, reject) => {
        this.#connecting = { resolve, reject }
        this.#hub.open().catch(reject)
      })
    } catch (thrown) {
      await this.close()
      throw thrown
    } finally {
      clearTimeout(timer)
    }
  }

  close(): Promise<void> {
    this.#isClosed = true
    return this.#hub.close()
  }

  submit(call: Call, value: unknown): void {
    call.codec = this.#codec
    if (call.kind === Kind.listen) return this.#events.subscribe(call)
    if (call.kind === Kind.handle) return
    call.payload = this.#codec.encode(value)
    if (call.kind !== Kind.send) this.#ownCalls.add(call, this.#hub.limits.maxPendingCalls)
    const { timeoutMs } = this.#options
    if (call.kind === Kind.call && call.timeoutMs === DEFAULT_TIMEOUT && timeoutMs !== undefined) {
      call.timeoutMs = Math.ceil(timeoutMs > LONGEST_TIMER_MS ? 0 : timeoutMs)
    }
    // The app keeps the clock, by its endpoint's timeout. Ours is for the wait until there is an app.
    startDeadline(call, this.#hub.peers.size > 0 ? 0 : this.#hub.limits.timeoutMs)
    this.#hub.dispatch(call)
  }

  codecOf(): Codec {
    return this.#codec
  }

  onConnect(): void {
    this.#codec = createCodec('typed', this.#hub.limits.maxDepth)
    this.#connecting?.resolve()
    this.#connecting = undefined
  }

  onDisconnect(_peer: number, ending: Ending): void {
    if (this.#isClosed) return
    const cleanUps: unknown[] = []
    this.disconnects.emit(ending, cleanUps)
    if (!(this.#options.exitOnDisconnect ?? this.#options.transport === undefined)) return
    void this.close()
    void Promise.allSettled(cleanUps).then(() => setTimeout(() => process.exit(), EXIT_DELAY_MS).unref())
  }

  onCall(call: Call): void {
    this.verbs.call(call)
  }

  onEvent({ name, payload }: Message, peer: number): void {
    if (this.#events.publish(name, payload, peer) > 0 || this.#unheard.has(name)) return
    if (this.#unheard.size >= MOST_UNHEARD) return
    this.#unheard.add(name)
    console.error(`[native-ipc] Nobody listens to the event ${JSON.stringify(name)}. Add a listener with onReceived`)
  }

  onFault(error: IpcError): void {
    if (this.#connecting) this.#connecting.reject(error)
    else this.report(error)
  }

  log(): void {}
}

function transportFromEnvironment(): Transport {
  const { NATIVE_IPC_ENDPOINT: endpoint, NATIVE_IPC_TRANSPORT: kind = 'pipe', NATIVE_IPC_PATH: path } = process.env
  if (kind === 'stdio') return stdio()
  if (!endpoint) throw invalid('NATIVE_IPC_ENDPOINT is not set. Let the app spawn this helper, or pass a transport')
  // The app listens before it starts us, so a failure means that it is gone.
  if (kind === 'pipe') return path ? pipe({ path, reconnect: false }) : pipe(endpoint, { reconnect: false })
  if (kind === 'tcp') return tcp({ ...parseAddress(endpoint), reconnect: false })
  throw new IpcError('UNSUPPORTED', `The app listens on ${kind} at ${endpoint}. Pass that adapter as the transport`)
}
