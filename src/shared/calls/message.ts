import type { IpcError } from '../errors.js'
import type { Payload } from '../values/payload.js'

/** 1 to 13 are the typed wire's numbers. The rest cross only between a document and main. */
export const enum Kind {
  hello = 1,
  welcome = 2,
  refuse = 3,
  event = 4,
  call = 5,
  stream = 6,
  result = 7,
  error = 8,
  cancel = 9,
  item = 10,
  ack = 11,
  ping = 12,
  pong = 13,
  /** An event for one peer, as a call that resolves once the event is written. */
  send = 32,
  broadcast = 33,
  status = 34,
  /** Subscriptions are calls that stay pending until cancelled; what they deliver are notices. */
  listen = 35,
  watch = 36,
  handle = 37,
  /** Tells a subscriber that it has missed events. */
  missed = 38,
  /** An event for a subscriber. A late listener gets the last `retained` one too. */
  notice = 39,
  retained = 40,
  /** A call from main, which tells a document that an endpoint has come or gone. */
  terms = 41,
}

export const MAX_PROMISE_ID = 0x7fffffff

/** In place of a timeout: use the endpoint's. */
export const DEFAULT_TIMEOUT = -1

/** What peers say to each other, whatever protocol carries it. */
export class Message {
  readonly kind: Kind
  /** The promise ID that this makes or refers to; 0 for an event. */
  readonly id: number
  readonly name: string
  /** The encoded value. An ack's is its count. */
  readonly payload: Payload
  /** The whole channel, for keeping order and for logs. It is not transmitted. */
  channel = ''
  /** Between a document and main: the peer that a call goes `to`, or that it or an event comes `from`. */
  peer = 0
  /** On a call or a stream. */
  timeoutMs = DEFAULT_TIMEOUT
  /** On `error`, `refuse` and `missed`, in place of a payload. */
  error: IpcError | undefined = undefined
  /** On an item for a page. It hears a large one's size, once a link has posted all of it. */
  stream: { itemPosted(bytes: number): void } | undefined = undefined

  constructor(kind: Kind, id: number, name: string, payload: Payload) {
    this.kind = kind
    this.id = id
    this.name = name
    this.payload = payload
  }
}

export function errorMessage(kind: Kind, id: number, error: IpcError): Message {
  const message = new Message(kind, id, '', '')
  message.error = error
  return message
}

/** Whether a message settles a promise, so that the caller's code goes on in a microtask and not at once. */
export function isAnswer(kind: Kind): boolean {
  return kind === Kind.result || kind === Kind.error || kind === Kind.item
}

/** Whether a message runs a listener or a handler at once. It would overtake the code that awaits an earlier answer. */
export function runsAtOnce(kind: Kind): boolean {
  return !isAnswer(kind) && kind !== Kind.ack
}

/** The sending half of a connection. What arrives on it goes to `Peer.receive`. */
export interface Wire {
  /** Throws for a message that cannot go, such as one that is too large. Ignores a kind that the protocol lacks. */
  write(message: Message): void
  readonly unsentBytes: number
  /** Calls back once the system has all that was written so far, or it is clear that it never will. */
  whenWritten(done: (isWritten: boolean) => void): void
  /** Ends the connection after what was written, passing `error` on if the protocol can. */
  close(error?: IpcError): void
  /** On stdio: ends only what we write, after what was written. The other side is heard until it ends too. */
  endOutput?(): void
  /** The other side has gone, and its last messages are still being handled. */
  readonly isLeaving?: boolean
  /** The other side knows of no stream window, so the wire bounds a stream by other means. */
  readonly ignoresWindow?: boolean
  /** Starts on the payload of the next answer to `id` before all its `bytes` are there. With `mayFree`, it uses the pieces up. */
  writeAhead?(id: number, payload: Payload, bytes: number, mayFree: boolean): void
  /** Handles no more of its messages until `promise` has resolved. */
  holdInput?(promise: Promise<unknown>): void
  /** Resolves once what the other side has written so far is handled. */
  drain?(): Promise<void>
  /** A likely reason for a missing answer. */
  explain?(): string | undefined
}
