import type { Call } from '../../shared/calls/call.js'
import { Kind } from '../../shared/calls/message.js'
import { type CallContext, type Handler, handlerTable, noHandler, serve } from '../../shared/calls/serve.js'
import { IpcError, toIpcError } from '../../shared/errors.js'
import { checkSize } from '../../shared/size.js'
import { type Codec, createCodec } from '../../shared/values/codec.js'
import type { Payload } from '../../shared/values/payload.js'
import { crashed } from '../lifecycle/run.js'
import type { HelperProcess } from '../process/helper-process.js'
import { within } from '../process/within.js'
import { hideAnyAddress, withoutAddress } from './hide-address.js'
import type { Audience, Contact, Service, ServiceEvents, ServiceHost } from './service.js'

/** A handler's client sees its connection break a moment before the helper is seen to exit. */
const CRASH_WAIT_MS = { afterThrow: 100, afterEnd: 25 }

export interface HandlerContext extends CallContext {
  /** With `spawn`: what `spawn.ready` found, or else `''`. */
  readonly address: string
}

/**
 * Handlers in main. What a page sends goes to main, and what main sends goes to the pages. With `spawn`, the handlers
 * bring their own client, and the helper counts as a peer from when it is ready until it exits.
 */
export class HandlerService implements Service {
  readonly format = 'typed'
  readonly hasNames = true
  address: string | undefined
  readonly #handlers: Map<string, Handler>
  readonly #codec: Codec
  readonly #host: ServiceHost
  readonly #events: ServiceEvents | undefined
  readonly #pending = new Set<Call>()
  #helper: HelperProcess | undefined
  #peer = 0
  #lastPeer = 0
  /** It outlasts its helper, for the report of a crash. */
  #lastAddress = ''

  constructor(handlers: object, host: ServiceHost, events?: ServiceEvents) {
    const { maxDepth, maxMessageBytes } = host.limits
    const { encode, decode } = createCodec('typed', maxDepth)
    this.#handlers = handlerTable(handlers)
    // No wire stands between a handler and its caller, so the size of what it returns is checked here.
    this.#codec = {
      decode,
      encode(value): Payload {
        const payload = encode(value)
        checkSize(payload, maxMessageBytes)
        return payload
      },
    }
    this.#host = host
    this.#events = events
  }

  async open(): Promise<void> {}

  async close(): Promise<void> {}

  /** What main has for the pages does not wait for the helper, nor start it. */
  accept(call: Call): boolean {
    if (call.origin.document !== undefined || (!isEvent(call) && this.#handlers.has(call.name))) return true
    this.forward(call)
    return false
  }

  takesCalls(): boolean {
    return true
  }

  forward(call: Call): void {
    const audience = call.origin.document === undefined ? 'pages' : 'main'
    call.to = 0
    if (isEvent(call)) return this.#publish(call, audience)
    this.#pending.add(call)
    call.observe({ settled: () => void this.#pending.delete(call) })
    const handler = this.#handlers.get(call.name)
    if (!handler) return void (this.#host.answer(call, audience) || call.fail(noHandler([...this.#handlers.keys()])))
    if (this.#helper) this.#serveWith(this.#helper, call, handler)
    else serve(call, handler, this.#codec)
  }

  disconnect(error: IpcError): void {
    const peer = this.#peer
    this.#peer = 0
    this.address = undefined
    const pending = [...this.#pending]
    if (peer !== 0) this.#events?.disconnected(peer, { reason: 'closed', message: error.message }, undefined)
    for (const call of pending) call.abort(error)
  }

  contact(): Contact {
    // The app may itself be some other app's helper.
    const env = {
      NATIVE_IPC_ENDPOINT: undefined,
      NATIVE_IPC_TRANSPORT: undefined,
      NATIVE_IPC_PATH: undefined,
      NATIVE_IPC_TOKEN: undefined,
    }
    return { address: '', env, socketPath: '', usesStdio: false, isPrivate: true, needsHello: false }
  }

  launched(helper: HelperProcess): void {
    this.#helper = helper
  }

  async ready(address: string): Promise<void> {
    this.address = this.#lastAddress = address
    this.#events?.connected((this.#peer = ++this.#lastPeer))
  }

  async exited(_helper: HelperProcess, error: IpcError): Promise<void> {
    this.disconnect(error)
  }

  redact(text: string): string {
    return hideAnyAddress(text, this.#lastAddress)
  }

  #serveWith(helper: HelperProcess, call: Call, handler: Handler): void {
    const address = this.address ?? ''
    const withAddress: Handler = (input, context) => handler(input, Object.assign(context, { address }))
    serve(call, withAddress, this.#codec, {
      threw: (_call, thrown) => {
        const error =
          call.origin.document === undefined ? toIpcError(thrown) : withoutAddress(toIpcError(thrown), address)
        if (thrown instanceof IpcError) call.reject(error)
        else this.#unlessCrashed(helper, call, CRASH_WAIT_MS.afterThrow, () => call.reject(error))
      },
      // An HTTP body that ends by closing looks whole when its server dies.
      ended: () => this.#unlessCrashed(helper, call, CRASH_WAIT_MS.afterEnd, () => call.resolve('')),
    })
  }

  /** A crash is of more use to the caller than what the handler's client has made of it. */
  #unlessCrashed(helper: HelperProcess, call: Call, waitMs: number, settle: () => void): void {
    if (!this.#pending.delete(call)) return
    void within(waitMs, helper.exited).then(async (hasExited) => {
      const exit = hasExited ? await helper.exited : undefined
      if (exit && exit.exitCode !== 0) call.abort(crashed(exit))
      else settle()
    })
  }

  #publish(call: Call, audience: Audience): void {
    const count = String(this.#host.publish(audience, call.name, call.takePayload(), call.from))
    const wait = audience === 'pages' ? this.#host.catchingUp(call.name) : undefined
    if (wait) void wait.then(() => call.resolve(count))
    else call.resolve(count)
  }
}

function isEvent({ kind }: Call): boolean {
  return kind === Kind.send || kind === Kind.broadcast
}
