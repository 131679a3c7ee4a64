import { Kind, Message } from '../../shared/calls/message.js'
import { MAX_CHANNEL_LENGTH } from '../../shared/channel.js'
import { inChannel, IpcError, tooLarge } from '../../shared/errors.js'
import { checkSize } from '../../shared/size.js'
import { byteLength, toPieces, toText } from '../../shared/values/payload.js'
import { invalid, rejectUnknown } from '../settings.js'
import { carryOnTcp, TCP_KEYS, type TcpOptions } from '../transports/tcp.js'
import { carrierTransport, type Transport } from '../transports/transport.js'
import type { Carrier, Speaker } from '../wire/carrier.js'
import { barePayload } from '../wire/frame-messages.js'
import { FrameReader } from '../wire/frame-reader.js'
import type { Session } from '../wire/session.js'

export interface NylonSockOptions extends TcpOptions {
  /** What an event's data is. The same as the endpoint's `format`, which a contract with names leaves out. @default 'text' */
  format?: 'text' | 'json' | 'bytes'
}

const FORMATS = ['text', 'json', 'bytes'] as const
/** `name size: u16be`, `data size: u16be`. */
const HEADER_BYTES = 4
const MAX_DATA_BYTES = 0xffff
/** No channel is longer. This also turns away HTTP, whose method reads as a name of 16 KiB or more. */
const MAX_NAME_BYTES = MAX_CHANNEL_LENGTH * 3

/** NylonSock's named events on TCP. It has no replies, so neither side can call the other. */
export function nylonSock(options: NylonSockOptions): Transport {
  rejectUnknown(options ?? {}, [...TCP_KEYS, 'format'], 'nylonSock')
  const format = options?.format
  if (format !== undefined && !FORMATS.includes(format)) {
    throw invalid(`The format of nylonSock is one of ${FORMATS.join(', ')}, not ${String(format)}`)
  }
  const abilities = { hasFrames: false, hasNames: true, canCall: false, canEncrypt: false }
  const protocol = { ...abilities, formats: format ? ([format] as const) : FORMATS, speak }
  return carrierTransport('nylonsock', protocol, carryOnTcp({ ...options }))
}

function speak(session: Session, carrier: Carrier): Speaker {
  const { limits, format } = session.host.settings
  let nameBytes = 0
  const reader = new FrameReader({
    headerBytes: HEADER_BYTES,
    header(bytes, offset): number {
      nameBytes = bytes.readUInt16BE(offset)
      const dataBytes = bytes.readUInt16BE(offset + 2)
      if (nameBytes > MAX_NAME_BYTES) {
        throw new IpcError('PROTOCOL', `The peer does not speak NylonSock: it sent a name of ${nameBytes} bytes`)
      }
      if (dataBytes <= limits.maxMessageBytes) return nameBytes + dataBytes
      session.report(inChannel('An event was skipped', tooLarge(dataBytes, limits.maxMessageBytes)))
      return -(nameBytes + dataBytes)
    },
    body(pieces): void {
      // A frame is smaller than a piece.
      const body = pieces[0] as Buffer
      let name: string
      try {
        name = toText([body.subarray(0, nameBytes)])
      } catch (thrown) {
        return session.report(inChannel("An event's name cannot be read", thrown))
      }
      session.receive(new Message(Kind.event, 0, name, barePayload([body.subarray(nameBytes)], format)))
    },
  })
  return {
    read: (chunk) => reader.push(chunk),
    finish: () => reader.isMidFrame,
    write(message): void {
      // In one piece, since NylonSock's reader does not wait for the rest of a frame.
      carrier.outbox.append([toFrame(message, limits.maxMessageBytes)])
      carrier.commit()
    },
  }
}

function toFrame({ name, payload }: Message, maxMessageBytes: number): Buffer {
  const [nameBytes, dataBytes] = [byteLength(name), byteLength(payload)]
  if (dataBytes > MAX_DATA_BYTES) {
    throw new IpcError('TOO_LARGE', `${dataBytes} bytes is past NylonSock's limit of ${MAX_DATA_BYTES}. Split the data`)
  }
  checkSize(payload, maxMessageBytes)
  if (nameBytes > MAX_NAME_BYTES) throw new IpcError('TOO_LARGE', `A name has at most ${MAX_NAME_BYTES} bytes`)
  const header = Buffer.alloc(HEADER_BYTES)
  header.writeUInt16BE(nameBytes, 0)
  header.writeUInt16BE(dataBytes, 2)
  return Buffer.concat([header, ...toPieces(name), ...toPieces(payload)])
}
