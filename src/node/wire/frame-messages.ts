import { DEFAULT_TIMEOUT, errorMessage, Kind, MAX_PROMISE_ID, Message } from '../../shared/calls/message.js'
import { IpcError } from '../../shared/errors.js'
import { type Format, TYPED_CODEC } from '../../shared/values/codec.js'
import { decodeError, encodeError } from '../../shared/values/error-value.js'
import { exact, type Payload, toText } from '../../shared/values/payload.js'
import { RESULT_BIT } from './frame-writer.js'
import { readTypedBody, textPayload, type TypedBody } from './typed-head.js'

/** In the `id` of a typed call, where 0 means "the callee's own". */
const NO_DEADLINE = 0xffffffff

/** The handle of the frame that carries a message. */
export function handleOf({ kind, id }: Message): number {
  if (kind === Kind.call || kind === Kind.stream) return id
  return kind === Kind.result || kind === Kind.error ? id + RESULT_BIT : 0
}

export function readBare(handle: number, pieces: Buffer[], format: Format): Message {
  const kind = handle === 0 ? Kind.event : handle < RESULT_BIT ? Kind.call : Kind.result
  return new Message(kind, handle % RESULT_BIT, '', barePayload(pieces, format))
}

/** Gives a message that was read from the first pieces of a body the rest of them. */
export function grow(message: Message, pieces: Buffer[]): Message {
  const payload = message.payload as Uint8Array[]
  while (payload.length < pieces.length) payload.push(pieces[payload.length] as Buffer)
  return message
}

export function barePayload(pieces: Buffer[], format: Format): Payload {
  return format === 'bytes' ? pieces.map(exact) : textPayload(pieces)
}

/** `isHelper`: only a helper states its deadline, as the app keeps the clock, and tells an error's cause, for main's log. */
export function writeTyped(message: Message, isHelper: boolean): TypedBody {
  const { kind, name, payload, timeoutMs, error } = message
  switch (kind) {
    case Kind.call:
    case Kind.stream:
      return { kind, id: !isHelper || timeoutMs === DEFAULT_TIMEOUT ? 0 : timeoutMs || NO_DEADLINE, name, payload }
    case Kind.ack:
    case Kind.item:
    case Kind.cancel:
      return { kind, id: message.id, name, payload }
    default:
      return { kind, id: 0, name, payload: error ? encodeError(error, TYPED_CODEC, isHelper) : payload }
  }
}

/** Throws `PROTOCOL` for a body that is not typed. Gives nothing for a kind from a later release. */
export function readTyped(handle: number, pieces: Buffer[]): Message | undefined {
  const { kind, id, name, payload } = readTypedBody(pieces)
  if (handle >= RESULT_BIT) {
    if (kind === Kind.result) return new Message(kind, handle - RESULT_BIT, '', payload)
    if (kind === Kind.error) return errorMessage(kind, handle - RESULT_BIT, decodeError(payload, TYPED_CODEC))
    throw misplaced(kind, 'result')
  }
  if (handle > 0) {
    if (kind !== Kind.call && kind !== Kind.stream) throw misplaced(kind, 'call')
    const message = new Message(kind, handle, name, payload)
    if (id > 0) message.timeoutMs = id > MAX_PROMISE_ID ? 0 : id
    return message
  }
  switch (kind) {
    case Kind.event:
    case Kind.item:
    case Kind.cancel:
    case Kind.ping:
    case Kind.pong:
      return new Message(kind, id, name, payload)
    case Kind.refuse:
      return errorMessage(kind, 0, decodeError(payload, TYPED_CODEC))
    case Kind.ack: {
      const count = /^\ufeff?\s*(\d{1,9})[\s\0]*$/.exec(toText(payload))?.[1]
      if (count === undefined) throw new IpcError('PROTOCOL', "An ack's value is no count")
      return new Message(kind, id, '', count)
    }
    default:
      if (kind > Kind.pong) return undefined
      throw misplaced(kind, 'message')
  }
}

function misplaced(kind: number, frame: string): IpcError {
  return new IpcError('PROTOCOL', `A typed body of kind ${kind} cannot be in a ${frame} frame here`)
}
