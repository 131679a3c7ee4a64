import type { Socket } from 'node:net'
import { IpcError, toIpcError, tooLarge } from '../../../shared/errors.js'
import type { Ending } from '../../../shared/status.js'
import type { Settings } from '../../transports/transport.js'
import { CUT_SHORT } from '../../wire/carrier.js'
import { ENCRYPTION_OVERHEAD } from '../../wire/encryption.js'
import { FrameReader } from '../../wire/frame-reader.js'
import type { Pausable } from '../../wire/inbox.js'
import { StreamCarrier } from '../../wire/stream-carrier.js'

/** nng's socket types, each with its number and that of the only type it talks to. */
const TYPES = {
  PUB: { own: 0x20, other: 0x21, idBytes: 0 },
  SUB: { own: 0x21, other: 0x20, idBytes: 0 },
  REQ: { own: 0x30, other: 0x31, idBytes: 4 },
  REP: { own: 0x31, other: 0x30, idBytes: 4 },
} as const
export type NngType = keyof typeof TYPES

/** EasyIPC answers every request. Our client's sends all go under this ID, which no call has. */
export const SEND_ID = 0

const LENGTH_BYTES = 8
const ID_BIT = 0x80000000
const GREETING_TIMEOUT_MS = 5000

export interface NngEvents {
  /** What the reader threw. Nothing more is read. */
  drop(fault: IpcError): void
  /** `ending` is set if the socket broke. */
  ended(ending: Ending | undefined): void
  greeted(): void
  /** `id` is the request's, without its top bit; 0 on the publish port. */
  message(id: number, pieces: Buffer[]): void
  /** The message is skipped. Dropping its connection would only make nng dial and send it again. */
  oversized(id: number, error: IpcError): void
}

/** One TCP connection in nng's wire format: a greeting each way, then messages with a length in front. */
export class NngSocket extends StreamCarrier {
  readonly #idBytes: number

  constructor(socket: Socket, type: NngType, settings: Settings, events: NngEvents) {
    const reader = new NngReader(type, settings, events)
    super(settings, socket)
    let isBroken = false
    this.listen({
      data(chunk): void {
        try {
          if (!isBroken) reader.push(chunk)
        } catch (thrown) {
          isBroken = true
          events.drop(toIpcError(thrown))
        }
      },
      ended: (ending) => events.ended(ending ?? (reader.isMidFrame ? CUT_SHORT : undefined)),
      breakOff: events.drop,
    })
    this.#idBytes = TYPES[type].idBytes
    this.outbox.append([greeting(TYPES[type].own)])
    this.flush()
    const giveUp = (): void => {
      if (!reader.isGreeted && socket.writable) events.drop(notEasyIpc(`no greeting in ${GREETING_TIMEOUT_MS} ms`))
    }
    // After a stall, what is already in the socket is read first.
    const timer = setTimeout(() => setImmediate(giveUp), GREETING_TIMEOUT_MS).unref()
    socket.once('close', () => clearTimeout(timer))
  }

  send(id: number, body: Buffer): void {
    const header = Buffer.alloc(LENGTH_BYTES + this.#idBytes)
    header.writeUInt32BE(this.#idBytes + body.length, 4)
    if (this.#idBytes > 0) header.writeUInt32BE(id + ID_BIT, LENGTH_BYTES)
    this.outbox.append([header, body])
    this.commit()
  }
}

/** Several sockets, as the one source of a session. */
export function allOf(sockets: () => Iterable<NngSocket>): Pausable {
  return {
    pause: () => [...sockets()].forEach((socket) => socket.pause()),
    resume: () => [...sockets()].forEach((socket) => socket.resume()),
  }
}

class NngReader extends FrameReader {
  readonly #type: NngType
  readonly #events: NngEvents
  /** What is still to come of the other side's greeting. */
  #expected: Buffer

  constructor(type: NngType, { limits, encryption }: Settings, events: NngEvents) {
    const { other, idBytes } = TYPES[type]
    let id = 0
    super({
      headerBytes: LENGTH_BYTES + idBytes,
      header(bytes, offset): number {
        const size = bytes.readUInt32BE(offset + 4) - idBytes
        if (type === 'PUB') throw notEasyIpc('a message on the publish port')
        if (bytes.readUInt32BE(offset) > 0) {
          throw new IpcError('TOO_LARGE', `The peer announced a message of ${bytes.readBigUInt64BE(offset)} bytes`)
        }
        if (idBytes > 0) id = bytes.readUInt32BE(offset + LENGTH_BYTES) - ID_BIT
        if (size < 0 || id < 0) throw notEasyIpc('a message without a request ID')
        if (size <= limits.maxMessageBytes + (encryption ? ENCRYPTION_OVERHEAD : 0)) return size
        events.oversized(id, tooLarge(size, limits.maxMessageBytes))
        return -size
      },
      body: (pieces) => events.message(id, pieces),
    })
    this.#type = type
    this.#events = events
    this.#expected = greeting(other)
  }

  get isGreeted(): boolean {
    return this.#expected.length === 0
  }

  override push(chunk: Buffer, offset = 0): void {
    if (this.isGreeted) return super.push(chunk, offset)
    const given = chunk.subarray(offset, offset + this.#expected.length)
    if (!given.equals(this.#expected.subarray(0, given.length))) {
      throw notEasyIpc(`a greeting that does not suit a ${this.#type} socket. Give both sides the same first port`)
    }
    this.#expected = this.#expected.subarray(given.length)
    if (!this.isGreeted) return
    this.#events.greeted()
    super.push(chunk, offset + given.length)
  }
}

function greeting(type: number): Buffer {
  return Buffer.from([0, 0x53, 0x50, 0, 0, type, 0, 0])
}

function notEasyIpc(what: string): IpcError {
  return new IpcError('PROTOCOL', `The peer does not speak EasyIPC: it sent ${what}`)
}
