import type { Call } from '../shared/calls/call.js'
import { startDeadline } from '../shared/calls/deadlines.js'
import { Kind } from '../shared/calls/message.js'
import { type Handler, handlerTable, liftStreamDeadline, serve } from '../shared/calls/serve.js'
import { Subscribers, Topics } from '../shared/calls/topics.js'
import { nameOf } from '../shared/channel.js'
import { IpcError } from '../shared/errors.js'
import { DEFAULT_LIMITS, type Limits, resolveLimits } from '../shared/limits.js'
import type { EndpointTerms } from '../shared/page/opening.js'
import { checkSize } from '../shared/size.js'
import type { EndpointStatus } from '../shared/status.js'
import { type Codec, createCodec, type Format, FORMATS, TYPED_CODEC } from '../shared/values/codec.js'
import type { Turns } from './turns.js'

export interface AnyMockEndpointOptions extends Partial<Limits> {
  handlers?: object | undefined
  format?: Format | undefined
  retain?: readonly string[] | boolean | undefined
}

const KEYS = ['handlers', 'format', 'retain', ...Object.keys(DEFAULT_LIMITS)]

/** An endpoint and its one helper. What the helper does reaches the page a turn later, and in order. */
export class MockEndpoint {
  readonly terms: EndpointTerms
  readonly limits: Limits
  readonly codec: Codec
  readonly #handlers: Map<string, Handler>
  readonly #turns: Turns
  readonly #toPage: Topics
  readonly #toHelper: Topics
  readonly #watchers: Topics
  readonly #answerers = new Subscribers()
  /** Calls in either direction that a disconnect would end. */
  readonly #running = new Set<Call>()
  readonly #waiting: Call[] = []
  /** The helper's number, or 0 while there is none. */
  #peer = 0
  #lastPeer = 0

  constructor(name: string, options: AnyMockEndpointOptions, turns: Turns, report: (thrown: unknown) => void) {
    checkOptions(options)
    const { handlers = {}, format = 'typed', retain = false } = options
    this.limits = resolveLimits(options)
    const { maxDepth, maxMessageBytes } = this.limits
    const { encode, decode } = createCodec(format, maxDepth)
    this.terms = { name, format, maxDepth, maxMessageBytes }
    this.codec = {
      decode,
      encode: (value) => {
        const payload = encode(value)
        checkSize(payload, maxMessageBytes)
        return payload
      },
    }
    this.#handlers = handlerTable(handlers)
    this.#turns = turns
    this.#toPage = new Topics(typeof retain === 'boolean' ? (retain ? [''] : []) : retain, report)
    this.#toHelper = new Topics([], report)
    this.#watchers = new Topics(['status'], report)
    this.connect()
  }

  /** It may throw. */
  fromPage(call: Call): void {
    call.name = nameOf(call.channel)
    if (call.kind === Kind.status) return call.resolve(this.#status())
    if (call.kind === Kind.watch) return this.#watchers.subscribe(call)
    this.#checkChannel(call)
    if (call.kind === Kind.listen) return this.#toPage.subscribe(call)
    if (call.kind === Kind.handle) return this.#answerers.add(call)
    startDeadline(call, this.limits.timeoutMs)
    this.#delayAnswers(call)
    this.#toHandler(call)
  }

  /** It may throw. */
  fromHelper(call: Call): void {
    call.name = nameOf(call.channel)
    this.#checkChannel(call)
    if (call.kind === Kind.listen) return this.#toHelper.subscribe(call)
    // A send resolves once the page has it.
    if (call.kind === Kind.send) this.#delayAnswers(call)
    this.#turns.later(() => {
      if (call.isSettled) return
      if (this.#peer === 0)
        return call.fail(new IpcError('LOCAL_DISCONNECT', 'The helper is disconnected. Call connect'))
      call.from = this.#peer
      if (call.kind !== Kind.send) return this.#askPage(call)
      this.#toPage.publish(call.name, call.takePayload(), this.#peer)
      call.resolve('')
    })
  }

  connect(): void {
    if (this.#peer !== 0) return
    this.#peer = ++this.#lastPeer
    this.#announce('connect', { peer: this.#peer })
    for (const call of this.#waiting.splice(0)) this.#toHandler(call)
  }

  disconnect(): void {
    const peer = this.#peer
    if (peer === 0) return
    this.#peer = 0
    const error = new IpcError('REMOTE_DISCONNECT', 'The other side went away before it answered')
    for (const call of this.#running) call.abort(error)
    this.#announce('disconnect', { peer, reason: 'dropped' })
  }

  /** A send outlives its page, and its deadline would keep the test's process alive. */
  close(error: IpcError): void {
    for (const call of this.#waiting.splice(0)) call.abort(error)
  }

  #toHandler(call: Call): void {
    if (call.isSettled) return
    if (call.to !== 0 && call.to !== this.#peer) {
      return call.fail(new IpcError('REMOTE_DISCONNECT', `Peer ${call.to} is not connected`))
    }
    if (this.#peer === 0) return call.kind === Kind.broadcast ? call.resolve('0') : void this.#waiting.push(call)
    if (call.kind === Kind.send || call.kind === Kind.broadcast) {
      this.#toHelper.publish(call.name, call.takePayload(), call.from)
      return call.resolve('1')
    }
    const handler = this.#handlers.get(call.name || 'call')
    if (!handler)
      return call.fail(new IpcError('UNKNOWN_CHANNEL', 'There is no handler of that name. Add it to mockIpc'))
    this.#track(call)
    serve(call, handler, this.codec)
  }

  #askPage(call: Call): void {
    const newest = [...this.#answerers.of(call.name)].at(-1)
    if (!newest)
      return call.fail(new IpcError('UNKNOWN_CHANNEL', 'The page does not answer this. Add a handler with onInvoked'))
    call.name = call.channel
    startDeadline(call, this.limits.timeoutMs)
    liftStreamDeadline(call)
    this.#track(call)
    newest.origin.call(call)
  }

  #track(call: Call): void {
    this.#running.add(call)
    call.observe({ settled: () => this.#running.delete(call) })
  }

  /** So that an answer does not overtake an event that its handler sent. */
  #delayAnswers(call: Call): void {
    const { caller } = call
    call.caller = {
      item: (...args) =>
        this.#turns.later(() => {
          try {
            caller.item?.(...args)
          } catch (thrown) {
            call.abort(thrown)
          }
        }),
      resolve: (...args) => this.#turns.later(() => caller.resolve(...args)),
      reject: (...args) => this.#turns.later(() => caller.reject(...args)),
    }
  }

  #checkChannel({ kind, name, channel }: Call): void {
    const { format, name: endpoint } = this.terms
    if (format === 'typed' ? name === '' : channel !== endpoint) {
      const shape = format === 'typed' ? `${endpoint}:name` : endpoint
      throw new IpcError('UNKNOWN_CHANNEL', `In the ${format} format, this endpoint's channels are '${shape}'`)
    }
    if (format !== 'typed' && kind === Kind.stream)
      throw new IpcError('UNSUPPORTED', `The ${format} format has no streams`)
  }

  #announce(topic: string, info: object): void {
    this.#watchers.publish(topic, TYPED_CODEC.encode(info), 0)
    this.#watchers.publish('status', this.#status(), 0)
  }

  #status(): ReturnType<Codec['encode']> {
    const peers = this.#peer === 0 ? [] : [this.#peer]
    return TYPED_CODEC.encode({
      state: this.#peer ? 'connected' : 'waiting',
      peers,
      restarts: 0,
    } satisfies EndpointStatus)
  }
}

function checkOptions(options: AnyMockEndpointOptions): void {
  const invalid = (message: string): IpcError => new IpcError('INVALID_ENDPOINT', message)
  if (typeof options !== 'object' || options === null)
    throw invalid('Its options must be an object, such as { handlers }')
  const unknown = Object.keys(options).find((key) => !KEYS.includes(key))
  if (unknown !== undefined) throw invalid(`A mock has no option "${unknown}". It has ${KEYS.join(', ')}`)
  const { format = 'typed', retain = false } = options
  if (!FORMATS.includes(format)) throw invalid(`format is one of ${FORMATS.join(', ')}, not ${String(format)}`)
  if (retain !== false && (format === 'typed' ? !Array.isArray(retain) : retain !== true)) {
    throw invalid('retain is a list of event names, or true in a bare format')
  }
}
