import type { Call } from '../../shared/calls/call.js'
import { startDeadline } from '../../shared/calls/deadlines.js'
import { Kind } from '../../shared/calls/message.js'
import { channelOf, nameOf } from '../../shared/channel.js'
import { causeOf, inChannel, IpcError, toIpcError } from '../../shared/errors.js'
import { type Limits, resolveLimits } from '../../shared/limits.js'
import { checkSize } from '../../shared/size.js'
import { type Codec, createCodec, TYPED_CODEC } from '../../shared/values/codec.js'
import type { Payload } from '../../shared/values/payload.js'
import { InMain, type Lifecycle } from '../lifecycle/lifecycle.js'
import { StateMachine } from '../lifecycle/state-machine.js'
import type { LogLevel } from '../log.js'
import { type Launch, launchCommand } from '../process/launch.js'
import { Audiences, isSubscription } from './audiences.js'
import { catchingUp } from './catch-up.js'
import { checkChannel, checkNaming, checkOptions } from './check-options.js'
import { HandlerService } from './handler-service.js'
import { HelperService } from './helper-service.js'
import type { AnyEndpointOptions, BareVerb } from './options.js'
import { isInValidator, SchemaGate } from './schema-gate.js'
import { type SchemaPair, schemaTable } from './schemas.js'
import type { Audience, LogEntry, Service, ServiceHost } from './service.js'
import type { Tracer } from './tracer.js'

/** A helper that makes up names must not grow main without end. */
const MAX_NOTES = 256

export interface EndpointHost {
  readonly limits: Limits
  readonly tracer: Tracer
  readonly launchScript: Launch | undefined
  readonly isListening: boolean
  isDebugged(endpoint: string): boolean
  report(thrown: unknown): void
  log(entry: LogEntry): void
}

/** One name in the bridge. It joins those who call, listen and answer in the app with the service behind the name. */
export class Endpoint implements ServiceHost {
  readonly name: string
  readonly limits: Limits
  readonly isDebugged: boolean
  readonly codec: Codec
  readonly lifecycle: Lifecycle
  readonly service: Service
  readonly audiences: Audiences
  readonly #host: EndpointHost
  readonly #schemas: Map<string, SchemaPair> | undefined
  readonly #outbound: SchemaGate
  readonly #inbound: SchemaGate
  /** What has been logged, of the things that are logged once. */
  readonly #noted = new Set<string>()
  #lastStatus: Payload = ''
  #isTellingStatus = false

  constructor(name: string, options: AnyEndpointOptions, host: EndpointHost) {
    checkOptions(name, options)
    const { handlers, spawn, schemas, retain = false } = options
    const launch = spawn?.script === undefined ? launchCommand : host.launchScript
    if (!launch) {
      const fix = 'Without Electron, use { command: process.execPath, args: [script] }'
      throw new IpcError('UNSUPPORTED', `spawn.script needs Electron's utility process. ${fix}`)
    }
    this.name = name
    this.#host = host
    this.isDebugged = host.isDebugged(name)
    this.limits = { ...resolveLimits(options, host.limits), ...(this.isDebugged && { timeoutMs: 0 }) }
    this.lifecycle =
      handlers && !spawn
        ? new InMain(handlers, this)
        : new StateMachine(options, this, launch, (events) =>
            handlers ? new HandlerService(handlers, this, events) : new HelperService(options, this, events),
          )
    this.service = this.lifecycle.service
    if (this.service.hasNames !== undefined) checkNaming(options, this.service.hasNames)
    this.codec = createCodec(this.service.format, this.limits.maxDepth)
    const retained = typeof retain === 'boolean' ? (retain ? [''] : []) : retain
    this.audiences = new Audiences(retained, (thrown) => host.report(thrown))
    this.#schemas = schemas && schemaTable(schemas)
    this.#outbound = new SchemaGate(this.codec, this.limits)
    this.#inbound = new SchemaGate(this.codec, this.limits)
    this.changed()
  }

  submit(call: Call, value: unknown, deliver = this.#deliver): void {
    call.codec = call.kind === Kind.status || call.kind === Kind.watch ? TYPED_CODEC : this.codec
    call.payload = this.codec.encode(value)
    if (this.#host.tracer.isOn) this.#host.tracer.follow(call, 'main', this.codec)
    this.dispatch(call, deliver)
  }

  /** Anything that a page or main asks of this endpoint. It may throw. */
  dispatch(call: Call, deliver = this.#deliver): void {
    call.name = nameOf(call.channel)
    if (call.kind === Kind.status) return call.resolve(TYPED_CODEC.encode(this.lifecycle.status()))
    if (call.kind !== Kind.watch) checkChannel(call, this.name, this.service)
    if (isSubscription(call)) return this.audiences.subscribe(call)
    checkSize(call.payload, this.limits.maxMessageBytes)
    startDeadline(call, this.limits.timeoutMs)
    call.onFailed = this.#logCause
    if (!this.#schemas) return deliver(call)
    const schemas = this.#schemas.get(call.name || (call.kind === Kind.call ? 'invoke' : 'send'))
    // A validator's own call gets a gate of its own, or it would wait behind that validator.
    const isFromValidator = call.origin.document === undefined && isInValidator()
    const ownGate = isFromValidator ? new SchemaGate(this.codec, this.limits) : undefined
    const answers = ownGate ?? this.#inbound
    answers.checkAnswers(call, schemas?.output)
    this.#validate(ownGate ?? this.#outbound, call, schemas, deliver)
  }

  helperCalled(call: Call, mayBeEvent = false): void {
    call.channel = channelOf(this.name, call.name)
    if (this.#host.tracer.isOn) this.#host.tracer.follow(call, 'helper', this.codec)
    startDeadline(call, this.limits.timeoutMs)
    call.onFailed = this.#logCause
    const answer = (): void => {
      if (this.answer(call, 'main') || this.answer(call, 'pages')) return
      if (mayBeEvent && this.audiences.wants(call.name)) {
        this.#relayEvent(call.name, call.takePayload(), call.from)
        return call.resolve('')
      }
      call.fail(new IpcError('UNKNOWN_CHANNEL', 'Neither main nor a page answers this. Add a handler with onInvoked'))
    }
    if (!this.#schemas) return answer()
    const schemas = this.#schemasFor(call.name, 'onInvoked')
    // A gate of its own: the outbound one may hold a validator that waits for this very answer.
    if (schemas?.output) new SchemaGate(this.codec, this.limits).checkAnswers(call, schemas.output)
    this.#validate(this.#inbound, call, schemas, answer)
  }

  helperSent(name: string, payload: Payload, peer: number): void {
    if (!this.#schemas) return this.#relayEvent(name, payload, peer)
    this.#inbound.check(
      this.#schemasFor(name, 'onReceived')?.input,
      payload,
      (output) => this.#relayEvent(name, output, peer),
      (thrown) => {
        const channel = channelOf(this.name, name)
        if (this.#host.tracer.isOn)
          this.#host.tracer.event(channel, peer, undefined, payload, this.codec, toIpcError(thrown))
        this.#host.report(inChannel(channel, thrown))
      },
    )
  }

  answer(call: Call, audience: Audience): boolean {
    return this.audiences.answer(call, audience)
  }

  publish(audience: Audience, name: string, payload: Payload, from: number): number {
    const topics = this.audiences.events[audience]
    if (!topics.wants(name)) this.#noteUnheard(name)
    return topics.publish(name, payload, from)
  }

  catchingUp(name: string): Promise<void> | undefined {
    return catchingUp(this.audiences.events.pages.subscribers.of(name), this.#host.limits.maxQueuedBytes)
  }

  announce(topic: 'connect' | 'disconnect', info: object): void {
    this.audiences.watchers.publish(topic, TYPED_CODEC.encode(info), 0)
    this.changed()
  }

  changed(): void {
    // A listener may change the status again. The other listeners must not hear of that first.
    if (this.#isTellingStatus) return
    const status = TYPED_CODEC.encode(this.lifecycle.status())
    if (status === this.#lastStatus) return
    this.#isTellingStatus = true
    this.audiences.watchers.publish('status', (this.#lastStatus = status), 0)
    this.#isTellingStatus = false
    this.changed()
  }

  calledEarly({ channel }: Call): void {
    if (!this.#host.isListening) this.#noteOnce('', `${channel} waits, since bridge.listen() has not been called`)
  }

  report(thrown: unknown): void {
    this.#host.report(inChannel(this.name, thrown))
  }

  log(level: LogLevel, source: LogEntry['source'], message: string): void {
    this.#host.log({ level, endpoint: this.name, source, message })
  }

  readonly #deliver = (call: Call): void => this.lifecycle.dispatch(call)

  #schemasFor(name: string, verb: BareVerb): SchemaPair | undefined {
    return this.#schemas?.get(this.service.hasNames ? name : verb)
  }

  #validate(gate: SchemaGate, call: Call, schemas: SchemaPair | undefined, next: (call: Call) => void): void {
    const fail = (thrown: unknown): void => call.fail(thrown)
    const pass = (output: Payload): void => {
      call.payload = output
      try {
        if (!call.isSettled) next(call)
      } catch (thrown) {
        fail(thrown)
      }
    }
    gate.check(schemas?.input, call.payload, pass, fail)
  }

  /** An error's `cause` crosses to no caller, so main's log is where it can be read. */
  readonly #logCause = ({ channel }: Call, error: IpcError): void => {
    const cause = causeOf(error)
    if (cause) this.log('warning', 'bridge', `${channel} failed: ${error.message}. Cause: ${cause}`)
  }

  #relayEvent(name: string, payload: Payload, peer: number): void {
    const { tracer } = this.#host
    const { main, pages } = this.audiences.events
    if (!this.audiences.wants(name)) this.#noteUnheard(name)
    main.publish(name, payload, peer)
    if (!tracer.isOn) return void pages.publish(name, payload, peer)
    const trace = (listener?: Call, error?: IpcError): void =>
      tracer.event(channelOf(this.name, name), peer, listener?.origin.document, payload, this.codec, error)
    if (pages.subscribers.of(name).size === 0) trace()
    pages.publish(name, payload, peer, trace)
  }

  #noteUnheard(name: string): void {
    const channel = channelOf(this.name, name.slice(0, 200))
    this.#noteOnce(channel, `Nobody listens to the event ${channel}. Add onReceived, or list it in retain`)
  }

  #noteOnce(key: string, message: string): void {
    if (this.#noted.has(key) || this.#noted.size >= MAX_NOTES) return
    this.#noted.add(key)
    this.log('warning', 'bridge', message)
  }
}
