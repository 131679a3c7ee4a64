import { isUtf8 } from 'node:buffer'
import { IpcError } from '../../shared/errors.js'
import { exact, type Payload } from '../../shared/values/payload.js'

/** `kind: u8`, `0: u8`, `name length: u16le`, `id: u32le`; the name follows. */
export const TYPED_HEAD_BYTES = 8

export interface TypedHead {
  readonly kind: number
  readonly id: number
  readonly name: string
}

export interface TypedBody extends TypedHead {
  readonly payload: Payload
}

/** Returns the offset after the name. */
export function writeTypedHead(target: Buffer, offset: number, { kind, id, name }: TypedHead): number {
  const nameBytes = name === '' ? 0 : target.write(name, offset + TYPED_HEAD_BYTES)
  target.writeUInt32LE(kind + nameBytes * 0x10000, offset)
  target.writeUInt32LE(id, offset + 4)
  return offset + TYPED_HEAD_BYTES + nameBytes
}

export function encodeTypedHead(head: TypedHead): Buffer {
  const bytes = Buffer.alloc(TYPED_HEAD_BYTES + Buffer.byteLength(head.name))
  writeTypedHead(bytes, 0, head)
  return bytes
}

export function readTypedBody(pieces: Buffer[]): TypedBody {
  const first = pieces[0]
  if (!first || first.length < TYPED_HEAD_BYTES) throw new IpcError('PROTOCOL', 'A typed body is shorter than 8 bytes')
  const nameEnd = TYPED_HEAD_BYTES + first.readUInt16LE(2)
  if (nameEnd > first.length) throw new IpcError('PROTOCOL', "A typed body's name runs past its end")
  const name = nameEnd === TYPED_HEAD_BYTES ? '' : readText(first, TYPED_HEAD_BYTES, nameEnd)
  if (name === undefined) throw new IpcError('PROTOCOL', "A typed body's name is not UTF-8")
  return { kind: first.readUInt8(0), id: first.readUInt32LE(4), name, payload: textPayload(pieces, nameEnd) }
}

/** A body from `start` on, as a string if it is small and UTF-8. Else it stays bytes, and its decoder judges it. */
export function textPayload(pieces: Buffer[], start = 0): Payload {
  const [first, ...rest] = pieces
  if (!first) return ''
  return (
    (rest.length === 0 ? readText(first, start, first.length) : undefined) ?? [exact(first.subarray(start)), ...rest]
  )
}

/** Nothing, unless it is UTF-8. */
export function readText(bytes: Buffer, start: number, end: number): string | undefined {
  if (end - start > 256) return isUtf8(bytes.subarray(start, end)) ? bytes.toString('utf8', start, end) : undefined
  // For a short text, decoding first is quicker: bad bytes always leave a replacement character.
  const text = bytes.toString('utf8', start, end)
  return !text.includes('\ufffd') || isUtf8(bytes.subarray(start, end)) ? text : undefined
}
