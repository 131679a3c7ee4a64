import { IpcError } from '../errors.js'
import { claim } from './disposable.js'
import { readJson } from './json.js'
import { bytesOf, copyRange, copyToPieces, isBinary, type Payload, toPieces, toText } from './payload.js'
import { type Classes, decodeTyped, encodeTyped } from './typed.js'
import { writeJson } from './write-json.js'

export const FORMATS = ['typed', 'text', 'json', 'bytes'] as const
export type Format = (typeof FORMATS)[number]

/** Both throw `INVALID_PAYLOAD`. */
export interface Codec {
  encode(value: unknown): Payload
  decode(payload: Payload): unknown
}

export function formatCodec(format: Format, maxDepth: number, classes: Classes): Codec {
  switch (format) {
    case 'typed':
      return {
        encode: (value) => encodeTyped(value, maxDepth, classes),
        decode: namingWideText((payload) => decodeTyped(payload, maxDepth, classes)),
      }
    case 'json':
      return {
        encode: (value) => (value === undefined ? '' : writeJson(value, maxDepth)),
        decode: namingWideText((payload) => readJson(toText(payload), maxDepth)),
      }
    case 'text':
      return { encode: (value) => encodeText(value, 'a string'), decode: toText }
    case 'bytes':
      return {
        encode: (value) => (isBinary(value) ? copyToPieces(bytesOf(value)) : encodeText(value, 'bytes or a string')),
        decode: (payload) => (payload.length === 1 && claim(toPieces(payload)[0])) || copyRange(toPieces(payload)),
      }
  }
}

/** ASCII in UTF-16 or UTF-32 passes for UTF-8, and would fail as bad JSON with no word of the cause. */
function namingWideText(decode: Codec['decode']): Codec['decode'] {
  return (payload) => {
    try {
      return decode(payload)
    } catch (thrown) {
      const [a, b, c, d] = toPieces(payload.slice(0, 4))[0] ?? []
      if (!((a === 0 && c === 0) || (b === 0 && d === 0))) throw thrown
      throw new IpcError('INVALID_PAYLOAD', 'The text is not UTF-8, but wide characters. Convert it in the helper')
    }
  }
}

function encodeText(value: unknown, expected: string): string {
  if (value === undefined) return ''
  if (typeof value !== 'string') {
    const found = value === null ? 'null' : typeof value
    throw new IpcError('INVALID_PAYLOAD', `The payload must be ${expected}, not ${found}. The json format takes values`)
  }
  if (!value.isWellFormed()) {
    throw new IpcError('INVALID_PAYLOAD', 'The text holds half of a surrogate pair, which UTF-8 cannot carry')
  }
  return value
}
