import { errorMessage, Kind, Message } from '../../../shared/calls/message.js'
import { IpcError, tooLarge } from '../../../shared/errors.js'
import { isRecord, readJson } from '../../../shared/values/json.js'
import { type Payload, toText, weigh } from '../../../shared/values/payload.js'
import { writeJson } from '../../../shared/values/write-json.js'
import type { TransportHost } from '../../transports/transport.js'
import { decrypt, encrypt } from '../../wire/encryption.js'

const RESPONSE = '__response__'
const NO_HANDLER = '__error__'
/** Error replies go whatever the size limit, or a client would wait for ever. */
const MAX_ERROR_LENGTH = 4096

/** EasyIPC's JSON, and the encryption around it. Each method throws a coded error for what it cannot convert. */
export class Bodies {
  readonly #host: TransportHost

  constructor(host: TransportHost) {
    this.#host = host
  }

  /** An event, or a request. */
  writeEvent(name: string, payload: Payload): Buffer {
    return this.#seal(this.#limit(envelope(name, this.#rewrite(payload) || 'null')))
  }

  readEvent(kind: Kind, id: number, pieces: Buffer[]): Message {
    const { event, data } = fieldsOf(this.#open(pieces))
    if (typeof event !== 'string') throw new IpcError('INVALID_PAYLOAD', 'An EasyIPC message needs a string "event"')
    return new Message(kind, id, event, this.#encode(data))
  }

  writeReply({ payload, error }: Message): Buffer {
    if (error) {
      const message = JSON.stringify(error.message.slice(0, MAX_ERROR_LENGTH).toWellFormed())
      return this.#seal(
        error.code === 'UNKNOWN_CHANNEL'
          ? envelope(NO_HANDLER, `{"message":${message}}`)
          : envelope(RESPONSE, `{"message":${message},"status":"error"}`),
      )
    }
    return this.#seal(this.#limit(this.#rewrite(payload)) || envelope(RESPONSE, '{"status":"success"}'))
  }

  readReply(id: number, pieces: Buffer[]): Message {
    const reply = this.#open(pieces)
    const { event, data } = fieldsOf(reply)
    const { status, message } = fieldsOf(data)
    if (event === RESPONSE && status === 'success') return new Message(Kind.result, id, '', '')
    if (typeof message === 'string' && (event === NO_HANDLER || (event === RESPONSE && status === 'error'))) {
      const code = event === NO_HANDLER ? 'UNKNOWN_CHANNEL' : 'REMOTE_ERROR'
      return errorMessage(Kind.error, id, new IpcError(code, message))
    }
    return new Message(Kind.result, id, '', this.#encode(reply))
  }

  /** A page encodes its own payloads. Spliced in unread, one could close the envelope and name another event. */
  #rewrite(payload: Payload): string {
    return this.#encode(readJson(toText(payload), this.#host.settings.limits.maxDepth))
  }

  #encode(value: unknown): string {
    return value === undefined ? '' : writeJson(value, this.#host.settings.limits.maxDepth)
  }

  #limit(json: string): string {
    this.#checkSize(Buffer.byteLength(json))
    return json
  }

  #checkSize(bytes: number): void {
    const { maxMessageBytes } = this.#host.settings.limits
    if (bytes > maxMessageBytes) throw tooLarge(bytes, maxMessageBytes)
  }

  #seal(json: string): Buffer {
    const { encryption } = this.#host.settings
    return encryption ? encrypt(encryption, [Buffer.from(json)]) : Buffer.from(json)
  }

  #open(pieces: Buffer[]): unknown {
    const { encryption, limits } = this.#host.settings
    const plain = encryption ? [decrypt(encryption, pieces, (error) => this.#host.compromised(error))] : pieces
    this.#checkSize(weigh(plain))
    // The envelope is one more level. The value is held to the limit itself when it is encoded.
    return readJson(toText(plain), limits.maxDepth + 1)
  }
}

/** The keys are in the order in which EasyIPC writes them. */
function envelope(event: string, json: string): string {
  return `{"data":${json},"event":${JSON.stringify(event)}}`
}

function fieldsOf(value: unknown): Record<string, unknown> {
  return isRecord(value) ? value : {}
}
