import { endpointOf, MAX_CHANNEL_LENGTH } from '../channel.js'
import {
  DEFAULT_TIMEOUT,
  errorMessage,
  isAnswer,
  Kind,
  MAX_PROMISE_ID,
  Message,
  runsAtOnce,
  type Wire,
} from '../calls/message.js'
import { IpcError, tooLarge } from '../errors.js'
import { type Limits, MESSAGE_OVERHEAD } from '../limits.js'
import { Queue } from '../queue.js'
import { decodeError, encodeError } from '../values/error-value.js'
import type { Codec } from '../values/formats.js'
import { exact, type Payload, PIECE_BYTES, weigh } from '../values/payload.js'
import { Incoming, Outgoing, PART_BYTES } from './transfers.js'

/** How much may be on its way. While something large fills its window, small messages get theirs on top, and so pass it. */
const WINDOW = { small: 2 * PART_BYTES, large: 8 * PART_BYTES }
/** The most that is posted in one go, so that the process is not held up. The next acknowledgement asks for more. */
const BURST_BYTES = 4 * PART_BYTES
/** A post is `[acknowledged, cost]`, then `kind, id, name, peer, timeoutMs, payload` for each message of a batch. */
const HEAD = 2
const SLOTS = 6
/** Or else `transfer, size, part` follow, for one part of a large payload. */
const PART_SLOTS = 3
/** Calls are posted early, so that their answers are on the way while this process makes the next ones. */
const BATCH_CALLS = 128
/** Made before a page can replace `Promise` with one that runs on timers. */
const RESOLVED = Promise.resolve()

export interface Port {
  /** Must copy the bytes before it returns. */
  postMessage(batch: unknown[]): void
  close(): void
}

interface Queued {
  readonly message: Message
  readonly cost: number
  readonly payload: Payload
  /** Set for a payload that goes in parts; the message then follows with the transfer's ID in its place. */
  readonly transfer: Outgoing | undefined
}

/**
 * Hop 1, the same at both ends: messages in batches over a MessagePort. A port takes anything at once and never says
 * whether it was read, so the link acknowledges what it reads, and holds back the rest in one lane for each endpoint.
 */
export class Link implements Wire {
  unsentBytes = 0
  readonly #port: Port
  readonly #limits: Limits
  readonly #typed: Codec
  readonly #lanes = new Map<string, Queue<Queued>>()
  readonly #isPage: boolean
  /** Answers that are still arriving from a helper, by promise ID. */
  readonly #ahead = new Map<number, Outgoing>()
  readonly #partial = new Map<number, Incoming>()
  #partialBytes = 0
  #batch: unknown[] = [0, 0]
  #batchCost = 0
  #inFlight = 0
  #owed = 0
  #lastTransfer = 0
  #hasAnswer = false
  #isScheduled = false
  #isOpen = true

  constructor(port: Port, limits: Limits, typed: Codec, end: 'page' | 'main' = 'main') {
    this.#isPage = end === 'page'
    this.#typed = typed
    this.#port = port
    this.#limits = limits
  }

  get #hasBacklog(): boolean {
    return this.#lanes.size + this.#ahead.size > 0
  }

  write(message: Message): void {
    const payload = message.error ? encodeError(message.error, this.#typed, this.#isPage) : message.payload
    const begun = this.#ahead.size > 0 && isAnswer(message.kind) ? this.#takeAhead(message.id, payload) : undefined
    const cost = weigh(payload) + MESSAGE_OVERHEAD
    const isSmall = !begun && cost <= PIECE_BYTES + MESSAGE_OVERHEAD
    if (
      isSmall &&
      this.#inFlight < WINDOW.small + (this.#hasBacklog ? WINDOW.large : 0) &&
      (this.#lanes.size === 0 || !this.#lanes.has(endpointOf(message.channel)))
    ) {
      return this.#put(message, payload, cost)
    }
    if (weigh(payload) > this.#limits.maxMessageBytes && !isSmall && !begun)
      throw tooLarge(weigh(payload), this.#limits.maxMessageBytes)
    const endpoint = endpointOf(message.channel)
    const lane = this.#lanes.get(endpoint) ?? new Queue<Queued>()
    this.#lanes.set(endpoint, lane)
    lane.push({ message, cost, payload, transfer: isSmall ? undefined : (begun ?? this.#transfer(payload)) })
    this.unsentBytes += cost
    this.#drain()
  }

  writeAhead(id: number, payload: Payload, bytes: number, mayFree: boolean): void {
    if (bytes > this.#limits.maxMessageBytes || bytes <= PART_BYTES) return
    if (!this.#ahead.has(id)) this.#ahead.set(id, this.#transfer(payload, bytes, mayFree))
    this.#drain()
  }

  /** Between a document and main a send is a call, and its result says that it was written. */
  whenWritten(done: (isWritten: boolean) => void): void {
    done(this.#isOpen)
  }

  close(error?: IpcError): void {
    if (!this.#isOpen) return
    this.#lanes.clear()
    this.#ahead.clear()
    this.#partial.clear()
    if (error) this.#put(errorMessage(Kind.refuse, 0, error), encodeError(error, this.#typed), 0)
    this.#post()
    this.#isOpen = false
    this.#port.close()
  }

  /** Checks a batch from the other end, which may be anything, and hands on its messages. Throws `PROTOCOL`. */
  read(batch: unknown, receiver: { receive(message: Message): void }): void {
    if (!Array.isArray(batch)) throw malformed('it is not a batch')
    const isPart = batch.length === HEAD + PART_SLOTS
    if (!isPart && batch.length % SLOTS !== HEAD) throw malformed('it is not a batch')
    const [acknowledged, cost] = batch as unknown[]
    if (!isCount(cost) || !isCount(acknowledged) || acknowledged > this.#inFlight) throw malformed('its counts are off')
    this.#inFlight -= acknowledged
    this.#owed += cost
    if (isPart) this.#keepPart(batch)
    else
      for (let at = HEAD; at < batch.length && this.#isOpen; at += SLOTS) receiver.receive(this.#readMessage(batch, at))
    // Parts are acknowledged in pairs, as each post costs main some time.
    if (this.#owed >= (isPart ? 2 : 1) * PART_BYTES) this.#schedule()
    if (this.#hasBacklog) this.#drain()
  }

  #readMessage(batch: unknown[], at: number): Message {
    const kind = batch[at]
    const id = batch[at + 1]
    const name = batch[at + 2]
    const peer = batch[at + 3]
    const timeoutMs = batch[at + 4]
    if (!isLinkKind(kind, this.#isPage ? Kind.terms : Kind.missed)) throw malformed('a kind is unknown')
    if (!isCount(id) || (id === 0 && kind !== Kind.refuse)) throw malformed('a promise ID is out of range')
    if (typeof name !== 'string' || name.length > MAX_CHANNEL_LENGTH) throw malformed('a channel is no short string')
    if (!isCount(peer) || (!isCount(timeoutMs) && timeoutMs !== DEFAULT_TIMEOUT))
      throw malformed('a number is out of range')
    const payload = this.#readPayload(batch[at + 5], kind)
    if (kind === Kind.error || kind === Kind.refuse || kind === Kind.missed)
      return errorMessage(kind, id, decodeError(payload, this.#typed))
    const message = new Message(kind, id, name, payload)
    message.peer = peer
    message.timeoutMs = timeoutMs
    return message
  }

  #readPayload(slot: unknown, kind: Kind): Payload {
    if (typeof slot === 'string') return slot
    if (typeof slot === 'number') {
      return this.#takePartial(slot).finish(kind === Kind.result || kind === Kind.item || kind === Kind.notice)
    }
    if (!Array.isArray(slot)) throw malformed('a payload is neither text nor bytes')
    const pieces: Uint8Array[] = []
    // A clone may repeat one array many times at no cost to its sender, or keep a large buffer behind a short view.
    let cost = 0
    for (const piece of slot as unknown[]) {
      if (!(piece instanceof Uint8Array)) throw malformed('a payload is neither text nor bytes')
      if ((cost += piece.buffer.byteLength) > PIECE_BYTES) throw malformed('a piece is too large')
      pieces.push(piece)
    }
    return pieces
  }

  #takePartial(transfer: number): Incoming {
    const partial = this.#partial.get(transfer)
    if (!partial) throw malformed('a payload refers to parts that never came')
    this.#partial.delete(transfer)
    this.#partialBytes -= partial.cost
    return partial
  }

  /** Only a page believes the size. No part at all ends the transfer unfinished. */
  #keepPart([, , transfer, size, part]: unknown[]): void {
    if (!isCount(transfer) || typeof size !== 'number') throw malformed('a number is out of range')
    if (part === undefined && this.#isPage) return void (this.#partial.has(transfer) && this.#takePartial(transfer))
    if (!(part instanceof Uint8Array) || part.length !== part.buffer.byteLength)
      throw malformed('a part is no whole buffer')
    if (part.length > PART_BYTES) throw malformed('a part is too large')
    const partial = this.#partial.get(transfer) ?? new Incoming(this.#isPage ? size : 0)
    this.#partial.set(transfer, partial)
    this.#partialBytes += part.length + MESSAGE_OVERHEAD
    partial.add(part)
    // The sender's queue limit counts characters, which may be three bytes each.
    const limit = 3 * Math.max(this.#limits.maxQueuedBytes, this.#limits.maxMessageBytes) + WINDOW.small
    if (this.#partialBytes > limit) throw malformed('unfinished payloads are past the limits')
  }

  /** Sends from each lane in turn while the window has room. */
  #drain(): void {
    const large = Math.min(WINDOW.large, this.#inFlight + BURST_BYTES)
    for (const [endpoint, lane] of this.#lanes) {
      const head = lane.peek()
      if (!head || this.#inFlight >= (head.transfer ? large : WINDOW.small)) return
      if (this.#advance(head)) {
        lane.shift()
        this.unsentBytes -= head.cost
      }
      // Setting it again puts it last, and this loop comes round to it.
      this.#lanes.delete(endpoint)
      if (lane.size > 0) this.#lanes.set(endpoint, lane)
    }
    for (const transfer of this.#ahead.values()) while (this.#inFlight < large && this.#postPart(transfer, false));
  }

  /** Sends the message, or its next part. Says whether it is done. */
  #advance({ message, payload, cost, transfer }: Queued): boolean {
    if (transfer && this.#postPart(transfer, true)) return false
    this.#put(message, transfer?.id ?? payload, transfer ? MESSAGE_OVERHEAD : cost)
    const { stream } = message
    // Later, as it may write.
    if (transfer && stream) void RESOLVED.then(() => stream.itemPosted(transfer.bytes || weigh(payload)))
    return true
  }

  #transfer(payload: Payload, bytes?: number, mayFree = false): Outgoing {
    return new Outgoing((this.#lastTransfer = (this.#lastTransfer % MAX_PROMISE_ID) + 1), payload, bytes, mayFree)
  }

  /** The transfer that has begun for this answer. One that began for an answer which never came is called off. */
  #takeAhead(id: number, payload: Payload): Outgoing | undefined {
    const transfer = this.#ahead.get(id)
    this.#ahead.delete(id)
    if (!transfer || transfer.payload === payload) return transfer
    return void this.#postAlone(transfer, undefined)
  }

  /** Says whether there was one. */
  #postPart(transfer: Outgoing, isWhole: boolean): boolean {
    const part = transfer.next(isWhole)
    if (part) this.#postAlone(transfer, part)
    return part !== undefined
  }

  #postAlone({ id, bytes }: Outgoing, part: Uint8Array | undefined): void {
    if (this.#batch.length > HEAD) this.#post()
    this.#batch.push(id, bytes, part)
    this.#batchCost = (part?.length ?? 0) + MESSAGE_OVERHEAD
    this.#inFlight += this.#batchCost
    this.#post()
  }

  #put({ kind, id, name, peer, timeoutMs }: Message, payload: Payload | number, cost: number): void {
    // Each batch is a task of its own at the other end, so the code that awaits an answer runs before the next one.
    if (this.#hasAnswer && runsAtOnce(kind)) this.#post()
    this.#hasAnswer ||= isAnswer(kind)
    this.#batch.push(kind, id, name, peer, timeoutMs, typeof payload === 'object' ? payload.map(exact) : payload)
    this.#batchCost += cost
    this.#inFlight += cost
    if (this.#batchCost >= PIECE_BYTES || (kind === Kind.call && this.#batch.length >= BATCH_CALLS * SLOTS))
      this.#post()
    else this.#schedule()
  }

  /** A microtask, not a timer: a burst shares one post, and a lone call does not wait. */
  #schedule(): void {
    if (this.#isScheduled) return
    this.#isScheduled = true
    void RESOLVED.then(this.#flush)
  }

  readonly #flush = (): void => {
    this.#isScheduled = false
    if (this.#batch.length > HEAD || this.#owed >= PART_BYTES) this.#post()
  }

  #post(): void {
    const batch = this.#batch
    batch[0] = Math.min(this.#owed, MAX_PROMISE_ID)
    batch[1] = this.#batchCost
    this.#batch = [0, 0]
    this.#owed = this.#batchCost = 0
    this.#hasAnswer = false
    if (this.#isOpen) this.#port.postMessage(batch)
  }
}

function isCount(value: unknown): value is number {
  return typeof value === 'number' && value === (value & MAX_PROMISE_ID)
}

/** The kinds after `missed` are main's alone to send. */
function isLinkKind(kind: unknown, last: Kind): kind is Kind {
  if (!isCount(kind)) return false
  return kind === Kind.refuse || (kind >= Kind.call && kind <= Kind.ack) || (kind >= Kind.send && kind <= last)
}

function malformed(cause: string): IpcError {
  return new IpcError('PROTOCOL', `A message between the page and main is malformed: ${cause}`)
}
