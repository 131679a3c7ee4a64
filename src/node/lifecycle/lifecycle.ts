import type { Call } from '../../shared/calls/call.js'
import { IpcError } from '../../shared/errors.js'
import type { EndpointStatus } from '../../shared/status.js'
import { HandlerService } from '../endpoint/handler-service.js'
import type { Service, ServiceHost } from '../endpoint/service.js'

/** When an endpoint takes calls. `StateMachine` is the one for endpoints with a helper. */
export interface Lifecycle {
  readonly service: Service
  readonly needsListen: boolean
  readonly stopTimeoutMs: number
  /** Takes the endpoint's name or port. `begin` follows once every endpoint has, and `abandon` if one cannot. */
  open(): Promise<void>
  abandon(error: IpcError): Promise<void>
  begin(): Promise<void>
  start(): Promise<void>
  restart(): Promise<void>
  stop(): Promise<void>
  /** For good. Pending and later calls fail with `error`. */
  close(error: IpcError): Promise<void>
  status(): EndpointStatus
  /** A call, stream, send or broadcast from a page or from main. It may throw. */
  dispatch(call: Call): void
}

export function stopped(): IpcError {
  return new IpcError('LOCAL_DISCONNECT', 'The endpoint is stopped. Start it with bridge.start(name)')
}

/** `handlers` without `spawn`: there is nothing to wait for, not even `listen()`. */
export class InMain implements Lifecycle {
  readonly service: HandlerService
  readonly needsListen = false
  readonly stopTimeoutMs = 0
  readonly #host: ServiceHost
  #state: 'connected' | 'idle' | 'closed' = 'connected'
  #refusal: IpcError | undefined

  constructor(handlers: object, host: ServiceHost) {
    this.service = new HandlerService(handlers, host)
    this.#host = host
  }

  async open(): Promise<void> {}

  async abandon(): Promise<void> {}

  async begin(): Promise<void> {}

  async start(): Promise<void> {
    this.#enter('connected', undefined)
  }

  restart(): Promise<void> {
    return Promise.reject(new IpcError('UNSUPPORTED', 'Main serves this endpoint, so there is nothing to restart'))
  }

  async stop(): Promise<void> {
    this.#enter('idle', stopped())
  }

  async close(error: IpcError): Promise<void> {
    this.#enter('closed', error)
  }

  status(): EndpointStatus {
    return { state: this.#state, peers: [], restarts: 0 }
  }

  dispatch(call: Call): void {
    if (this.#refusal) throw this.#refusal
    this.service.forward(call)
  }

  #enter(state: 'connected' | 'idle' | 'closed', refusal: IpcError | undefined): void {
    if (this.#state === 'closed') return
    this.#state = state
    this.#refusal = refusal
    if (refusal) this.service.disconnect(refusal)
    this.#host.changed()
  }
}
