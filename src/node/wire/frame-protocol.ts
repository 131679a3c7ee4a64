import { errorMessage, Kind, Message } from '../../shared/calls/message.js'
import { IpcError, toIpcError, tooLarge } from '../../shared/errors.js'
import { checkSize } from '../../shared/size.js'
import { FORMATS } from '../../shared/values/codec.js'
import { byteLength, type Payload, toPieces, weigh } from '../../shared/values/payload.js'
import type { ProtocolImpl, Settings } from '../transports/transport.js'
import { Banner } from './banner.js'
import type { Carrier, Speaker } from './carrier.js'
import { Confirmations } from './confirmations.js'
import { decrypt, encrypt, ENCRYPTION_OVERHEAD } from './encryption.js'
import { grow, handleOf, readBare, readTyped, writeTyped } from './frame-messages.js'
import { type FrameHandler, FrameReader } from './frame-reader.js'
import { FRAME_HEADER_BYTES, RESULT_BIT, writeFrame } from './frame-writer.js'
import { checkHello, frozen, HANDSHAKE, hello, notTyped, readWelcome, welcome } from './handshake.js'
import { startHeartbeat } from './heartbeat.js'
import type { Session } from './session.js'
import { encodeTypedHead, TYPED_HEAD_BYTES, type TypedBody, type TypedHead } from './typed-head.js'

/** A helper that is behind with its input cannot see the pings in it, so it answers unasked this often. */
const BUSY_PONG_MS = 250

/** Our own protocol: Twitch Native IPC's frames, bare or with the typed format inside. */
export const OUR_FRAMES: ProtocolImpl = {
  formats: FORMATS,
  hasFrames: true,
  hasNames: false,
  canCall: true,
  canEncrypt: true,
  speak: (session, carrier) => new FrameSpeaker(session, carrier),
}

class FrameSpeaker implements Speaker, FrameHandler {
  readonly headerBytes = FRAME_HEADER_BYTES
  confirmations: Confirmations | undefined
  readonly #session: Session
  readonly #carrier: Carrier
  readonly #settings: Settings
  readonly #isTyped: boolean
  readonly #reader = new FrameReader(this)
  #banner: Banner | undefined
  #awaitsHandshake: boolean
  #handle = 0
  #size = 0
  /** A large message that is still being read. Its payload grows by the body's pieces. */
  #arriving: { message: Message; headBytes: number } | undefined
  #handshakeTimer: NodeJS.Timeout | undefined
  #stopHeartbeat: (() => void) | undefined

  constructor(session: Session, carrier: Carrier) {
    this.#session = session
    this.#carrier = carrier
    this.#settings = session.host.settings
    this.#isTyped = this.#awaitsHandshake = this.#settings.format === 'typed'
  }

  start(): void {
    const { side, token, waitForFirstMessage, peers } = this.#settings
    if (waitForFirstMessage) this.#carrier.hold()
    if (!this.#isTyped) {
      // A newcomer that has yet to speak must not take the place of one that has.
      if (!waitForFirstMessage || peers === 'many') this.#session.admit()
    } else if (side === 'helper') {
      this.#sendTyped(hello(token))
    } else if (this.#carrier.kind === 'stdio') {
      // This connection is as old as the process, so the time to start is the limit here.
      this.#banner = new Banner((line) => this.#session.host.output(line))
    } else {
      const silent = notTyped(side, `it sent no hello within ${HANDSHAKE.timeoutMs} ms`)
      const giveUp = (): void => void (this.#awaitsHandshake && this.#session.drop(silent))
      // After a stall, what is already in the socket is read first.
      this.#handshakeTimer = setTimeout(() => setImmediate(giveUp), HANDSHAKE.timeoutMs)
    }
  }

  read(chunk: Buffer, isText: boolean): void {
    if (isText) {
      const fix = 'For a peer that does not speak our frames, set frames: false, or give the endpoint a protocol'
      throw new IpcError('PROTOCOL', `The peer sent a text message. ${fix}`)
    }
    const start = this.#banner?.read(chunk) ?? 0
    if (start < 0) return
    this.#banner = undefined
    this.#reader.push(chunk, start)
  }

  finish(): boolean {
    this.#banner?.flush()
    return this.#reader.isMidFrame
  }

  header(bytes: Buffer, offset: number): number {
    this.#handle = bytes.readUInt32LE(offset)
    const size = (this.#size = bytes.readUInt32LE(offset + 4))
    return this.#accepts(this.#settings.encryption ? size - ENCRYPTION_OVERHEAD : size, size) ? size : -size
  }

  body(pieces: Buffer[]): void {
    const session = this.#session
    const { encryption } = this.#settings
    if (session.hasInputEnded) return
    this.#carrier.release()
    if (encryption) pieces = [decrypt(encryption, pieces, (error) => session.host.compromised(error))]
    if (this.#awaitsHandshake) return this.#shakeHands(pieces)
    if (encryption && !this.#accepts(weigh(pieces), weigh(pieces))) return
    const message = this.#arriving ? grow(this.#arriving.message, pieces) : this.#readMessage(pieces)
    this.#arriving = undefined
    if (!message) return
    if (message.kind === Kind.pong) this.confirmations?.heardPong()
    else if (message.kind === Kind.ping) this.#sendSignal(Kind.pong)
    else if (message.kind === Kind.refuse) session.breakOff(toIpcError(message.error), true)
    else session.receive(message)
  }

  /** Lets a page begin to receive a large answer while the helper is still writing it. */
  partial(pieces: Buffer[]): void {
    const { peer, inbox, hasInputEnded } = this.#session
    if (!peer || hasInputEnded || !inbox.isIdle || this.#settings.encryption || pieces.length < 2) return
    if (!this.#arriving) {
      const kind = this.#isTyped ? pieces[0]?.[0] : this.#handle > RESULT_BIT && Kind.result
      const message = kind === Kind.result || kind === Kind.item ? this.#readMessage(pieces.slice(0, 2)) : undefined
      if (!message) return
      this.#arriving = { message, headBytes: weigh(pieces.slice(0, 2)) - weigh(message.payload) }
    }
    peer.receiveAhead(grow(this.#arriving.message, pieces), this.#size - this.#arriving.headBytes)
  }

  write(message: Message): void {
    const { limits, side } = this.#settings
    if (this.#isTyped) {
      const body = writeTyped(message, side === 'helper')
      checkSize(body.payload, limits.maxMessageBytes, TYPED_HEAD_BYTES + byteLength(body.name))
      return this.#send(handleOf(message), body, body.payload)
    }
    if (message.kind === Kind.cancel) return
    checkSize(message.payload, limits.maxMessageBytes)
    if (message.error) {
      const { code, message: cause } = message.error
      const warning = `A call got an empty result, as this format cannot report errors: ${cause} (${code})`
      this.#session.host.log('warning', warning)
    }
    this.#send(handleOf(message), undefined, message.payload)
  }

  close(fault: IpcError | undefined): void {
    clearTimeout(this.#handshakeTimer)
    this.#stopHeartbeat?.()
    this.confirmations?.close()
    try {
      if (fault && this.#isTyped) this.#sendTyped(writeTyped(errorMessage(Kind.refuse, 0, fault), false))
    } catch {
      // The encryption itself is broken. The fault is reported on this side all the same.
    }
  }

  #readMessage(pieces: Buffer[]): Message | undefined {
    return this.#isTyped ? readTyped(this.#handle, pieces) : readBare(this.#handle, pieces, this.#settings.format)
  }

  /** False means that the frame's body is to be skipped. Throws to end the connection. */
  #accepts(plainSize: number, size: number): boolean {
    const { limits, side } = this.#settings
    if (this.#awaitsHandshake) {
      if (plainSize > HANDSHAKE.maxBytes) throw notTyped(side, `its first frame claims ${size} bytes`)
      return true
    }
    if (plainSize <= limits.maxMessageBytes) return true
    const error = tooLarge(size, limits.maxMessageBytes)
    if (this.#carrier.kind === 'stdio') error.message += '. If the helper printed text to stdout, make it use stderr'
    if (this.#handle <= RESULT_BIT) throw error
    this.#session.admit()
    this.#session.failCall(this.#handle - RESULT_BIT, error, () => this.#session.drop(error))
    return false
  }

  #shakeHands(pieces: Buffer[]): void {
    const session = this.#session
    const { side, token, limits, heartbeat } = this.#settings
    const ping = (): void => this.#sendSignal(Kind.ping)
    clearTimeout(this.#handshakeTimer)
    if (side === 'helper') {
      Object.assign(limits, readWelcome(this.#handle, pieces))
      if (this.#carrier.isTcp) this.confirmations = new Confirmations(ping)
      let lastPong = performance.now()
      session.inbox.onBehind = (): void => {
        if (!session.inbox.isFull || performance.now() - lastPong < BUSY_PONG_MS) return
        lastPong = performance.now()
        this.#sendSignal(Kind.pong)
      }
    } else {
      checkHello(this.#handle, pieces, token)
      this.#sendTyped(welcome(limits))
    }
    this.#awaitsHandshake = false
    if (heartbeat) {
      this.#stopHeartbeat = startHeartbeat(heartbeat, session, ping, () => session.drop(frozen(heartbeat)))
    }
    session.admit()
  }

  /** A peer that sends pings and reads nothing must not grow the queue. What is queued will do as an answer. */
  #sendSignal(kind: Kind): void {
    if (this.#carrier.unsentBytes > this.#settings.limits.maxQueuedBytes) return
    try {
      this.#sendTyped(writeTyped(new Message(kind, 0, '', ''), false))
    } catch (thrown) {
      this.#session.drop(thrown as IpcError)
    }
  }

  #sendTyped(body: TypedBody): void {
    this.#send(0, body, body.payload)
  }

  #send(handle: number, head: TypedHead | undefined, payload: Payload): void {
    const { encryption } = this.#settings
    if (encryption) {
      payload = [encrypt(encryption, head ? [encodeTypedHead(head), ...toPieces(payload)] : toPieces(payload))]
      head = undefined
    }
    if (this.confirmations) this.confirmations.written += FRAME_HEADER_BYTES + TYPED_HEAD_BYTES + byteLength(payload)
    writeFrame(this.#carrier.outbox, handle, head, payload)
    this.#carrier.commit()
  }
}
