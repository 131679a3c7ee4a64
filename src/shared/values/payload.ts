import { IpcError } from '../errors.js'

/**
 * An encoded value: bytes in pieces, or a string that stands for its UTF-8. Strings are what crosses processes
 * cheaply, and pieces let main relay a large payload without ever joining it. A payload is never changed.
 */
export type Payload = string | readonly Uint8Array[]

/** What a large value is cut into. One piece is one short task for the process that handles it. */
export const PIECE_BYTES = 128 * 1024

// Made at first use: an old jsdom has neither until `mockIpc` provides them.
let encoder: TextEncoder | undefined
let decoder: TextDecoder | undefined
const NOT_ASCII = /[\u0080-\uffff]/

/** A size for queue limits: exact for bytes, and the length of a string. */
export function weigh(payload: Payload): number {
  if (typeof payload === 'string') return payload.length
  let bytes = 0
  for (const piece of payload) bytes += piece.length
  return bytes
}

export function byteLength(payload: Payload): number {
  let bytes = weigh(payload)
  if (typeof payload !== 'string' || !NOT_ASCII.test(payload)) return bytes
  for (let index = 0; index < payload.length; index++) {
    const unit = payload.charCodeAt(index)
    if (unit >= 0x80) bytes += unit < 0x800 || (unit & 0xf800) === 0xd800 ? 1 : 2
  }
  return bytes
}

export function exceeds(payload: Payload, limit: number): boolean {
  return weigh(payload) * 3 > limit && byteLength(payload) > limit
}

export function toPieces(payload: Payload): readonly Uint8Array[] {
  return typeof payload === 'string' ? [(encoder ??= new TextEncoder()).encode(payload)] : payload
}

/** Copies a range into a buffer of exactly its size. */
export function copyRange(pieces: readonly Uint8Array[], start = 0, end = weigh(pieces)): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(end - start)
  let position = 0
  for (const piece of pieces) {
    if (position >= end) break
    if (position + piece.length > start) {
      bytes.set(piece.subarray(Math.max(start - position, 0), end - position), Math.max(position - start, 0))
    }
    position += piece.length
  }
  return bytes
}

/** Copies the user's bytes, so that changing them after the call changes nothing. */
export function copyToPieces(bytes: Uint8Array): Uint8Array[] {
  const pieces: Uint8Array[] = []
  for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
    pieces.push(new Uint8Array(bytes.subarray(start, start + PIECE_BYTES)))
  }
  return pieces
}

/** A view is cloned with its whole buffer, which may hold what was meant for someone else. */
export function exact(bytes: Uint8Array): Uint8Array {
  return bytes.length === bytes.buffer.byteLength ? bytes : new Uint8Array(bytes)
}

export function toText(payload: Payload): string {
  if (typeof payload === 'string') return payload
  decoder ??= new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })
  try {
    return decoder.decode(payload.length === 1 ? payload[0] : copyRange(payload))
  } catch {
    throw new IpcError('INVALID_PAYLOAD', 'The text is not UTF-8. Convert it in the helper, or send it as bytes')
  }
}

export function isBinary(value: unknown): value is ArrayBuffer | ArrayBufferView {
  // By its tag, since it may come from another frame.
  return ArrayBuffer.isView(value) || Object.prototype.toString.call(value) === '[object ArrayBuffer]'
}

export function bytesOf(value: ArrayBuffer | ArrayBufferView): Uint8Array {
  return ArrayBuffer.isView(value)
    ? new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
    : new Uint8Array(value)
}
