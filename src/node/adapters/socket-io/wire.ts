import { Kind, Message } from '../../../shared/calls/message.js'
import { PendingCalls } from '../../../shared/calls/pending.js'
import { inChannel, IpcError, toIpcError } from '../../../shared/errors.js'
import type { Ending } from '../../../shared/status.js'
import type { Payload } from '../../../shared/values/payload.js'
import type { TransportHost } from '../../transports/transport.js'
import { Session } from '../../wire/session.js'
import { fromArguments, toArguments } from './arguments.js'
import { type AnySocket, Connection, emitWithAck } from './internals.js'

export type IsSpread = (name: string) => boolean
type Ack = (...args: unknown[]) => void

const RESERVED = new Set(['connect', 'connect_error', 'disconnect', 'disconnecting', 'newListener', 'removeListener'])
const ORDERLY_REASONS = new Set([
  ...['client namespace disconnect', 'server namespace disconnect', 'server shutting down'],
  ...['io client disconnect', 'io server disconnect'],
])

/** One connection of a Socket.IO socket, on either side. */
export class SocketIoWire extends Session {
  readonly #socket: AnySocket
  readonly #isSpread: IsSpread
  readonly #disconnect: () => void
  readonly #connection: Connection
  /** The peer's calls. */
  readonly #acks = new PendingCalls<{ name: string; ack: Ack }>()
  /** For each of our calls, what makes Socket.IO forget it. */
  readonly #forgetters = new Map<number, () => void>()

  constructor(socket: AnySocket, isSpread: IsSpread, host: TransportHost, disconnect: () => void) {
    super(host, Connection.of(socket))
    this.#socket = socket
    this.#isSpread = isSpread
    this.#disconnect = disconnect
    this.#connection = Connection.of(socket)
  }

  get unsentBytes(): number {
    return this.#connection.unsentBytes
  }

  whenWritten(done: (isWritten: boolean) => void): void {
    if (this.hasInputEnded) done(false)
    else this.#connection.whenWritten(done)
  }

  write(message: Message): void {
    // A client socket would keep it for its next connection.
    if (this.hasInputEnded) return
    const { kind, id, name, payload } = message
    if (kind === Kind.cancel) return this.#forget(id)
    if (kind === Kind.result || kind === Kind.error) return this.#answer(message)
    if (RESERVED.has(name)) throw new IpcError('UNSUPPORTED', `Socket.IO keeps the event name "${name}" for itself`)
    const args = toArguments(payload, this.#isSpread(name), this.host.settings.limits)
    if (kind === Kind.event) return void (this.#socket as { emit: Ack }).emit(name, ...args)
    const onAck: Ack = (...results) => this.#hearAck(id, name, results)
    this.#forgetters.set(id, emitWithAck(this.#socket, [name, ...args, onAck]))
  }

  /** For `onAny`. A number is a valid event name too. */
  readonly hear = (event: string | number, ...args: unknown[]): void => {
    if (this.hasInputEnded) return
    const name = String(event)
    const ack = typeof args.at(-1) === 'function' ? (args.pop() as Ack) : undefined
    let payload: Payload
    try {
      payload = fromArguments(args, this.#isSpread(name), this.host.settings.limits)
    } catch (thrown) {
      this.host.report(inChannel(`The event ${JSON.stringify(name.slice(0, 256))} was skipped`, thrown))
      // A peer that sends such calls and reads nothing must not grow the queue.
      if (this.unsentBytes <= this.host.settings.limits.maxQueuedBytes) ack?.()
      return
    }
    this.receive(new Message(ack ? Kind.call : Kind.event, ack ? this.#acks.add({ name, ack }) : 0, name, payload))
  }

  /** For the `disconnect` event. */
  readonly disconnected = (reason: string): void => {
    const ending: Ending = { reason: ORDERLY_REASONS.has(reason) ? 'closed' : 'dropped', message: reason }
    this.ended(ending)
  }

  protected hangUp(): void {
    for (const id of this.#forgetters.keys()) this.#forget(id)
    if (this.#socket.connected) this.#disconnect()
  }

  #answer({ id, payload, error }: Message): void {
    const call = this.#acks.get(id)
    if (!call) return
    const args = toArguments(payload, this.#isSpread(call.name), this.host.settings.limits)
    if (error) {
      this.host.log(
        'warning',
        `A call got an empty ack, as Socket.IO cannot report errors: ${error.message} (${error.code})`,
      )
    }
    call.ack(...args)
    this.#acks.delete(id)
  }

  #hearAck(id: number, name: string, args: unknown[]): void {
    if (!this.#forgetters.delete(id)) return
    try {
      this.receive(
        new Message(Kind.result, id, '', fromArguments(args, this.#isSpread(name), this.host.settings.limits)),
      )
    } catch (thrown) {
      this.failCall(id, toIpcError(thrown))
    }
  }

  #forget(id: number): void {
    this.#forgetters.get(id)?.()
    this.#forgetters.delete(id)
  }
}
