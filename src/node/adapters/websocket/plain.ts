import { Kind, Message } from '../../../shared/calls/message.js'
import { checkSize } from '../../../shared/size.js'
import { toPieces } from '../../../shared/values/payload.js'
import type { ProtocolImpl } from '../../transports/transport.js'
import { decrypt, encrypt } from '../../wire/encryption.js'
import { barePayload } from '../../wire/frame-messages.js'

/** Each WebSocket message is one event, with no name. */
export const PLAIN_MESSAGES: ProtocolImpl = {
  formats: ['text', 'json', 'bytes'],
  hasFrames: false,
  hasNames: false,
  canCall: false,
  canEncrypt: true,
  speak(session, carrier) {
    const { encryption, format, limits, waitForFirstMessage, peers } = session.host.settings
    return {
      start(): void {
        if (waitForFirstMessage) carrier.hold()
        if (!waitForFirstMessage || peers === 'many') session.admit()
      },
      read(data): void {
        carrier.release()
        const plain = encryption ? decrypt(encryption, [data], (error) => session.host.compromised(error)) : data
        checkSize([plain], limits.maxMessageBytes)
        session.receive(new Message(Kind.event, 0, '', barePayload([plain], format)))
      },
      write({ payload }): void {
        checkSize(payload, limits.maxMessageBytes)
        carrier.outbox.append(encryption ? [encrypt(encryption, toPieces(payload))] : payload)
        carrier.commit(format !== 'bytes' && !encryption)
      },
    }
  },
}
