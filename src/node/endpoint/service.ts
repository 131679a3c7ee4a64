import type { Call } from '../../shared/calls/call.js'
import type { IpcError } from '../../shared/errors.js'
import type { Limits } from '../../shared/limits.js'
import type { Ending } from '../../shared/status.js'
import type { Codec, Format } from '../../shared/values/codec.js'
import type { Payload } from '../../shared/values/payload.js'
import type { LogLevel } from '../log.js'
import type { HelperProcess } from '../process/helper-process.js'

/** What stands behind an endpoint: a connection to helpers, or handlers in main. Its `Lifecycle` drives it. */
export interface Service {
  readonly format: Format
  /** Not known before a transport function has been called. */
  readonly hasNames: boolean | undefined
  readonly address: string | undefined
  /** Takes the name or port, or begins to dial. It is called again before each launch. */
  open(): Promise<void>
  close(): Promise<void>
  /** Says whether the call needs a helper. If not, it has been dealt with. It may throw. */
  accept(call: Call): boolean
  /** False for a peer whose last messages are still being handled. */
  takesCalls(peer: number): boolean
  /** Hands a call to its peer, or a broadcast to all of `peers`. It may throw. */
  forward(call: Call, peer: number, peers: readonly number[]): void
  /** Ends one peer, or all. Their pending calls fail with `error`. */
  disconnect(error: IpcError, peer?: number): void

  // For a spawned helper, in this order.

  contact(): Contact
  launched(helper: HelperProcess): void
  ready(address: string): Promise<void>
  /** In place of `disconnect`, for a helper that may have last words. Says whether it is one. */
  endOutput?(error: IpcError): boolean
  /** Ends the helper's peer once all that it wrote has been delivered. */
  exited(helper: HelperProcess, error: IpcError): Promise<void>
  /** Takes out of a text what pages must not learn. */
  redact(text: string): string
}

/** How a spawned helper reaches the app. */
export interface Contact {
  readonly address: string
  readonly env: Record<string, string | undefined>
  /** The private socket, to remove if the app is killed. */
  readonly socketPath: string
  readonly usesStdio: boolean
  /** Nobody but the helper can connect. */
  readonly isPrivate: boolean
  /** The helper counts as connected only after its hello. */
  readonly needsHello: boolean
}

/** What a service tells its lifecycle. */
export interface ServiceEvents {
  /** False while a helper is on its way out, so that it cannot come back for the calls meant for the next. */
  isAdmitting(): boolean
  connected(peer: number): void
  disconnected(peer: number, ending: Ending, fault: IpcError | undefined): void
  /** A peer went away with these calls unanswered. The receiver fails them. */
  lost(calls: readonly Call[], error: IpcError): void
  /** A peer was refused or dropped. */
  faulted(error: IpcError): void
  reconnecting(cause: IpcError): void
  gaveUp(error: IpcError): void
}

export type Audience = 'main' | 'pages'

export interface LogEntry {
  readonly level: LogLevel
  readonly endpoint: string
  /** A line that the helper printed, or a note from the bridge. */
  readonly source: 'stdout' | 'stderr' | 'bridge'
  readonly message: string
}

/** The endpoint, as its service and its lifecycle see it. */
export interface ServiceHost {
  readonly name: string
  readonly limits: Limits
  readonly codec: Codec
  /** The helper may be paused in a debugger, so nothing times it. */
  readonly isDebugged: boolean
  /** A call from main's own code. Once it has passed the endpoint's checks, it goes to `deliver`. */
  submit(call: Call, value: unknown, deliver: (call: Call) => void): void
  /** With `mayBeEvent`, a call that has no handler but a listener is delivered as an event, and gets an empty result. */
  helperCalled(call: Call, mayBeEvent?: boolean): void
  helperSent(name: string, payload: Payload, peer: number): void
  /** Hands a call to an `onInvoked` handler. Says whether there was one. */
  answer(call: Call, audience: Audience): boolean
  /** Returns how many took the event. */
  publish(audience: Audience, name: string, payload: Payload, from: number): number
  /** What the sender of an event should wait for, if a page that listens to it is far behind. */
  catchingUp(name: string): Promise<void> | undefined
  /** A call waits for an endpoint that has yet to open. */
  calledEarly(call: Call): void
  announce(topic: 'connect' | 'disconnect', info: object): void
  changed(): void
  report(thrown: unknown): void
  log(level: LogLevel, source: LogEntry['source'], message: string): void
}
