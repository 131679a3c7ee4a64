import type { Socket } from 'node:net'
import type { WebSocket } from 'ws'
import { IpcError } from '../../../shared/errors.js'
import { MESSAGE_OVERHEAD, MiB } from '../../../shared/limits.js'
import type { Ending } from '../../../shared/status.js'
import type { Settings, StartSession, TransportHost } from '../../transports/transport.js'
import type { Carrier, CarrierEvents } from '../../wire/carrier.js'
import { ENCRYPTION_OVERHEAD } from '../../wire/encryption.js'
import { FRAME_HEADER_BYTES } from '../../wire/frame-writer.js'
import { startHeartbeat } from '../../wire/heartbeat.js'
import { Outbox } from '../../wire/outbox.js'
import { Receipts } from '../../wire/receipts.js'
import { keepReadingAfterFailedWrite, STALLED_MS } from '../../wire/sockets.js'
import { MAX_REASON_BYTES, pingOf, type WebSocketOptions } from './options.js'

/** `ws` keeps its size limit in 32 bits. */
const MAX_PAYLOAD = 0x7fffffff

const POLICY_VIOLATION = 1008
const CLOSE_CODES = new Map([
  ['PROTOCOL', 1002],
  ['TOO_LARGE', 1009],
  ['TIMEOUT', 1011],
])

/** `ws` refuses a larger message by its header, and stops inflating at the limit. */
export function socketOptions(
  { frames, perMessageDeflate = false }: WebSocketOptions,
  { limits, encryption, side }: Settings,
): { maxPayload: number; perMessageDeflate: boolean } {
  let bytes = Math.floor(limits.maxMessageBytes) + (encryption ? ENCRYPTION_OVERHEAD : 0)
  // The protocol judges each frame. This leaves room for a hello, and for frames that share a message.
  if (frames !== false) bytes = Math.max(bytes + FRAME_HEADER_BYTES, MiB)
  // A helper learns its limit only from the app's welcome.
  return { maxPayload: side === 'helper' ? MAX_PAYLOAD : Math.min(bytes, MAX_PAYLOAD), perMessageDeflate }
}

/** Runs a session on an open WebSocket. Returns what ends it, also if it never became a peer. */
export function carryOn(
  ws: WebSocket,
  socket: Socket,
  options: WebSocketOptions,
  host: TransportHost,
  startSession: StartSession,
  onAdmitted?: () => void,
): () => void {
  const session = startSession(new WebSocketCarrier(ws, socket, options, host.settings), onAdmitted)
  const ping = pingOf(options)
  if (ping) {
    const silent = `The peer answered none of ${ping.misses} pings, ${ping.intervalMs} ms apart`
    const onSilence = (): void => session.drop(new IpcError('TIMEOUT', silent))
    ws.once(
      'close',
      startHeartbeat(ping, session, () => ws.ping(), onSilence),
    )
  }
  return () => session.close()
}

/** Sends each message that is committed as one WebSocket message. */
class WebSocketCarrier implements Carrier {
  readonly kind = 'messages'
  readonly isTcp = true
  readonly outbox = new Outbox()
  readonly #ws: WebSocket
  readonly #socket: Socket
  readonly #closeWith: WebSocketOptions['closeWith']
  readonly #settings: Settings
  readonly #receipts = new Receipts()
  #held: { data: Uint8Array; isText: boolean }[] | undefined
  #heldBytes = 0
  #committed = 0
  #sent = 0
  #isBroken = false

  constructor(ws: WebSocket, socket: Socket, { closeWith }: WebSocketOptions, settings: Settings) {
    this.#ws = ws
    this.#socket = socket
    this.#closeWith = closeWith
    this.#settings = settings
    keepReadingAfterFailedWrite(socket, this.#onBroken)
    socket.once('finish', this.#linger).once('close', this.#onBroken)
  }

  get unsentBytes(): number {
    return this.#heldBytes + this.#ws.bufferedAmount + (this.#committed - this.#sent) * MESSAGE_OVERHEAD
  }

  get bytesRead(): number {
    return this.#socket.bytesRead
  }

  get canWrite(): boolean {
    return !this.#isBroken && this.#ws.readyState === this.#ws.OPEN
  }

  listen(events: CarrierEvents): void {
    this.#ws.on('message', (data, isBinary) => events.data(data as Buffer, !isBinary))
    this.#ws.on('error', (error) => events.breakOff(faultOf(error, this.#settings)))
    this.#ws.once('close', (code, reason) => events.ended(endingOf(code, reason.toString())))
  }

  pause(): void {
    this.#ws.pause()
  }

  resume(): void {
    this.#ws.resume()
  }

  commit(isText = false): void {
    const pieces = this.outbox.take()
    const data = pieces.length === 1 ? (pieces[0] as Uint8Array) : Buffer.concat(pieces)
    this.#committed++
    if (!this.#held) return this.#send(data, isText)
    this.#held.push({ data, isText })
    this.#heldBytes += data.length
  }

  whenWritten(done: (isWritten: boolean) => void): void {
    if (this.canWrite && !this.#held) this.#receipts.wait(this.#committed, done)
    else done(this.canWrite)
  }

  hold(): void {
    this.#held = []
  }

  release(): void {
    if (!this.#held) return
    for (const { data, isText } of this.#held) this.#send(data, isText)
    this.#held = undefined
    this.#heldBytes = 0
  }

  end(fault?: IpcError): void {
    if (this.#socket.destroyed) return
    if (fault) this.#ws.close(CLOSE_CODES.get(fault.code) ?? POLICY_VIOLATION, shorten(fault.message))
    else this.#ws.close(this.#closeWith?.code ?? 1000, this.#closeWith?.reason)
    this.#ws.resume()
    this.#linger()
  }

  #send(data: Uint8Array, isText: boolean): void {
    if (this.canWrite) this.#ws.send(data, { binary: !isText }, this.#onSent)
  }

  readonly #onSent = (error?: Error): void => {
    if (error || this.#socket.destroyed) this.#onBroken()
    else this.#receipts.reach(++this.#sent)
  }

  readonly #onBroken = (): void => {
    this.#isBroken = true
    this.#receipts.fail()
  }

  /** `ws` alone would wait 30 s for a peer that does not answer a close. */
  readonly #linger = (): void =>
    void this.#socket.setTimeout(STALLED_MS[this.#settings.side], () => this.#ws.terminate())
}

function shorten(reason: string): Buffer {
  const bytes = Buffer.alloc(MAX_REASON_BYTES)
  // `write` leaves out a character that does not fit whole.
  return bytes.subarray(0, bytes.write(reason))
}

function faultOf({ code, message }: NodeJS.ErrnoException, { limits }: Settings): IpcError {
  if (code === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH' || code === 'WS_ERR_UNSUPPORTED_DATA_PAYLOAD_LENGTH') {
    return new IpcError('TOO_LARGE', `A message is past the limit of ${limits.maxMessageBytes}. Raise maxMessageBytes`)
  }
  if (code === 'WS_ERR_INVALID_UTF8') {
    return new IpcError(
      'INVALID_PAYLOAD',
      'A text message is not UTF-8. Convert it in the helper, or send it as binary',
    )
  }
  return new IpcError('PROTOCOL', message)
}

/** 1005 is a close frame without a code, and codes from 3000 are the application's own. The rest name a fault. */
function endingOf(code: number, message: string): Ending {
  const isInOrder = code === 1000 || code === 1001 || code === 1005 || code >= 3000
  return { reason: isInOrder ? 'closed' : 'dropped', code, ...(message && { message }) }
}
