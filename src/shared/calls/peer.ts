import { inChannel, IpcError, toIpcError } from '../errors.js'
import { type Limits, MESSAGE_OVERHEAD, MiB, STREAM_WINDOW } from '../limits.js'
import type { Ending } from '../status.js'
import { type Payload, toText, weigh } from '../values/payload.js'
import { Call, type Callee, type Caller, type Party } from './call.js'
import { errorMessage, Kind, Message, type Wire } from './message.js'
import { PendingCalls } from './pending.js'

/** Room past the queue limit for errors and cancels, so that a full queue can still say that it is full. */
const CONTROL_BYTES = 16 * MiB

export interface PeerHost {
  readonly limits: Limits
  onCall(call: Call, message: Message): void
  onEvent(message: Message, peer: Peer): void
  /** Takes over failing the calls that a peer left unanswered when it went, so as to add why it did. */
  onLost?(calls: Call[], error: IpcError): void
  /** `fault` is set if the connection ended because one side refused the other. */
  onClose(peer: Peer, ending: Ending, fault: IpcError | undefined): void
}

interface Cause {
  fault?: IpcError | undefined
  /** What the other side is told. */
  refusal?: IpcError
  /** The other side went by itself. */
  isLost?: boolean
}

/** The other end of a wire, on either hop: the calls we made to it, and the calls it made to us. */
export class Peer implements Caller, Callee, Party {
  readonly id: number
  readonly document: number | undefined
  readonly #wire: Wire
  readonly #host: PeerHost
  readonly #outgoing = new PendingCalls<Call>()
  readonly #incoming = new Map<number, Call>()
  /** Its sends are bounded by their bytes, and do not count as pending calls. */
  #incomingSends = 0
  #unwrittenSends = 0
  #isOpen = true

  constructor(id: number, wire: Wire, host: PeerHost, document?: number) {
    this.id = id
    this.document = document
    this.#wire = wire
    this.#host = host
  }

  get pendingCalls(): number {
    return this.#outgoing.size + this.#incoming.size
  }

  get unsentBytes(): number {
    return this.#isOpen ? this.#wire.unsentBytes : 0
  }

  /** It can take no more calls, though its last messages are still being handled. */
  get isLeaving(): boolean {
    return this.#wire.isLeaving === true
  }

  get ignoresWindow(): boolean {
    return this.#wire.ignoresWindow === true
  }

  /** Resolves once what it has written so far is handled. */
  async drain(): Promise<void> {
    await this.#wire.drain?.()
  }

  holdInput(promise: Promise<unknown>): void {
    this.#wire.holdInput?.(promise)
  }

  call(call: Call): void {
    call.callee = this
    call.calleeId = this.#outgoing.add(call, call.calleeId)
    const message = new Message(call.kind, call.calleeId, call.name, call.takePayload())
    // A document is told whom a call is from, and says whom its own go to.
    message.peer = this.document === undefined ? call.to : call.from
    message.timeoutMs = call.timeoutMs
    try {
      this.#write(message, call.channel)
    } catch (thrown) {
      call.fail(thrown)
    }
  }

  /** Throws if the event cannot go. Otherwise `done` hears whether the system took it. */
  send(name: string, payload: Payload, done: (isWritten: boolean) => void): void {
    this.#write(new Message(Kind.event, 0, name, payload), name)
    this.#unwrittenSends++
    this.#wire.whenWritten((isWritten) => {
      this.#unwrittenSends--
      done(isWritten)
    })
  }

  /** `isCancelled`: this call's cancel has arrived already, so it need not start. */
  receive(message: Message, isCancelled = false): void {
    if (!this.#isOpen) return
    const { id, error } = message
    switch (message.kind) {
      case Kind.result:
        return this.#outgoing.get(id)?.resolve(message.payload)
      case Kind.item:
        return this.#receiveItem(message)
      case Kind.notice:
      case Kind.retained: {
        const call = this.#outgoing.get(id)
        if (!call || !isSubscription(call)) return
        return call.item(message.payload, message.peer, message.kind === Kind.retained)
      }
      case Kind.event:
        return this.#host.onEvent(message, this)
      case Kind.error:
        return this.#outgoing.get(id)?.reject(toIpcError(error))
      case Kind.missed: {
        const call = this.#outgoing.get(id)
        return call && isSubscription(call) ? call.caller.missed?.(call, toIpcError(error)) : undefined
      }
      case Kind.cancel:
        return this.#incoming.get(id)?.abort(cancelled())
      case Kind.ack:
        return this.#incoming.get(id)?.ack(Number(toText(message.payload)) || 0)
      case Kind.refuse:
        return this.#end(toIpcError(error), { reason: 'dropped', message: toIpcError(error).message }, { fault: error })
      default:
        return this.#receiveCall(message, isCancelled)
    }
  }

  /** A large answer has begun to arrive, and its caller may make a start on it. */
  receiveAhead({ id, payload }: Message, bytes: number): void {
    const call = this.#outgoing.get(id)
    call?.caller.arriving?.(call, payload, bytes)
  }

  /** Fails one of our calls, whose answer the wire could not take. Says whether that call was pending. */
  failCall(id: number, error: IpcError): boolean {
    const call = this.#outgoing.get(id)
    call?.abort(error)
    return call !== undefined
  }

  /** The wire has ended from the other side. */
  closed(ending: Ending): void {
    const cause = ending.message ? ` (${ending.message})` : ''
    this.#end(new IpcError('REMOTE_DISCONNECT', `The other side went away before it answered${cause}`), ending, {
      isLost: true,
    })
  }

  /** Ends the connection from this side. Our pending calls fail with `error`. */
  close(error: IpcError): void {
    this.#end(error, { reason: 'closed', message: error.message })
  }

  /** As `close`, but what it sends is still handled until it ends the connection too. */
  endOutput(error: IpcError): void {
    this.#wire.endOutput?.()
    for (const call of this.#outgoing.values()) call.fail(error)
  }

  /** Ends the connection because of a fault, and tells the other side which. */
  drop(fault: IpcError): void {
    const error = new IpcError('REMOTE_DISCONNECT', `The connection was dropped: ${fault.message}`, {
      cause: fault.code,
    })
    this.#end(error, { reason: 'dropped', message: fault.message }, { fault, refusal: fault })
  }

  // As the caller of what it sent us.

  item(call: Call, payload: Payload, from: number, isRetained: boolean): void {
    const kind = call.kind === Kind.stream ? Kind.item : isRetained ? Kind.retained : Kind.notice
    const message = new Message(kind, call.callerId, '', payload)
    message.peer = from
    if (kind === Kind.item && this.document !== undefined) message.stream = call
    this.#write(message, call.channel)
  }

  arriving(call: Call, payload: Payload, bytes: number): void {
    if (this.#isOpen) this.#wire.writeAhead?.(call.callerId, payload, bytes, !call.isObserved)
  }

  missed(call: Call, error: IpcError): void {
    this.#control(errorMessage(Kind.missed, call.callerId, error), call)
  }

  resolve(call: Call, payload: Payload): void {
    this.#forget(call)
    const message = new Message(Kind.result, call.callerId, '', payload)
    // An empty result confirms a send or ends a stream. Failing it for lack of room would be untrue.
    if (payload.length === 0) return this.#control(message, call)
    try {
      this.#write(message, call.channel)
    } catch (thrown) {
      this.reject(call, inChannel(call.channel, thrown))
    }
  }

  reject(call: Call, error: IpcError): void {
    this.#forget(call)
    this.#control(errorMessage(Kind.error, call.callerId, error), call)
  }

  // As the callee of what we sent it.

  release(call: Call, abort: IpcError | undefined): void {
    this.#outgoing.delete(call.calleeId)
    if (abort) this.#control(new Message(Kind.cancel, call.calleeId, '', ''), call)
  }

  ack(call: Call, count: number): void {
    this.#control(new Message(Kind.ack, call.calleeId, '', String(count)), call)
  }

  explain(): string | undefined {
    return this.#wire.explain?.()
  }

  #forget(call: Call): void {
    if (this.#incoming.delete(call.callerId) && isSend(call)) this.#incomingSends--
  }

  #receiveCall(message: Message, isCancelled: boolean): void {
    if (this.#incoming.has(message.id)) {
      return this.drop(new IpcError('PROTOCOL', `Promise ID ${message.id} was used again while its call was pending`))
    }
    const call = new Call(message.kind, message.name, this, this)
    call.callerId = message.id
    call.payload = message.payload
    call.timeoutMs = message.timeoutMs
    if (isCancelled) return call.fail(cancelled())
    const limit = this.#host.limits.maxPendingCalls
    if (isSend(call)) this.#incomingSends++
    else if (this.#incoming.size - this.#incomingSends >= limit) return call.fail(tooManyCalls(limit))
    this.#incoming.set(message.id, call)
    this.#host.onCall(call, message)
  }

  #receiveItem(message: Message): void {
    const call = this.#outgoing.get(message.id)
    if (!call) return
    if (call.kind === Kind.call)
      return call.abort(new IpcError('PROTOCOL', 'An item came for a call that is no stream'))
    // Peer 0 is main, as a page sees it. Main has judged the stream already.
    if (call.unackedItems >= STREAM_WINDOW.items && this.id !== 0 && !this.ignoresWindow) {
      return call.abort(new IpcError('PROTOCOL', `The producer sent over ${STREAM_WINDOW.items} items without an ack`))
    }
    call.item(message.payload, message.peer, false)
  }

  #write(message: Message, channel: string): void {
    if (!this.#isOpen) throw new IpcError('REMOTE_DISCONNECT', 'The other side has gone away')
    const unsent = this.#wire.unsentBytes
    const cost = weigh(message.payload) + this.#unwrittenSends * MESSAGE_OVERHEAD
    if (unsent > 0 && unsent + cost > this.#host.limits.maxQueuedBytes) throw notReading(unsent)
    message.channel = channel
    this.#wire.write(message)
  }

  /** Writes what must not be refused. If it cannot go, only ending the connection keeps the other side from waiting. */
  #control(message: Message, call: Call): void {
    if (!this.#isOpen) return
    const { maxQueuedBytes, maxMessageBytes } = this.#host.limits
    const unsent = this.#wire.unsentBytes
    if (unsent > Math.max(maxQueuedBytes, maxMessageBytes) + CONTROL_BYTES) return this.drop(notReading(unsent))
    message.channel = call.channel
    try {
      this.#wire.write(message)
    } catch (thrown) {
      const { code } = toIpcError(thrown)
      if (!message.error || message.error.code === code) return this.drop(toIpcError(thrown))
      message.error = inChannel(`The error ${message.error.code.slice(0, 64)} could not be sent`, thrown)
      this.#control(message, call)
    }
  }

  #end(error: IpcError, ending: Ending, { fault, refusal, isLost }: Cause = {}): void {
    if (!this.#isOpen) return
    this.#isOpen = false
    this.#wire.close(refusal)
    if (isLost && this.#host.onLost) this.#host.onLost([...this.#outgoing.values()], error)
    else for (const call of this.#outgoing.values()) call.fail(error)
    for (const call of this.#incoming.values()) {
      // A send needs no one to hear its answer, so one that waits for a helper or a validator still goes.
      if (!isSend(call)) call.abort(new IpcError('ABORTED', 'The caller went away'))
    }
    this.#host.onClose(this, ending, fault)
  }
}

function cancelled(): IpcError {
  return new IpcError('ABORTED', 'The caller cancelled the call')
}

function isSubscription({ kind }: Call): boolean {
  return kind === Kind.listen || kind === Kind.watch || kind === Kind.handle
}

function isSend({ kind }: Call): boolean {
  return kind === Kind.send || kind === Kind.broadcast
}

export function tooManyCalls(limit: number): IpcError {
  return new IpcError('BUSY', `${limit} calls are pending already. Wait for some, or raise maxPendingCalls`)
}

export function notReading(unsent: number): IpcError {
  return new IpcError('BUSY', `The other side has yet to read ${unsent} bytes. Slow down, or raise maxQueuedBytes`)
}
