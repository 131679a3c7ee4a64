import { isUtf8 } from 'node:buffer'
import { IpcError, toIpcError } from '../../shared/errors.js'
import { createCodec } from '../../shared/values/codec.js'
import { readJson } from '../../shared/values/json.js'
import { exact, type Payload } from '../../shared/values/payload.js'
import { salvage } from './salvage.js'

export const BODY_TYPES = ['json', 'text', 'bytes'] as const
export type BodyType = (typeof BODY_TYPES)[number]

/** How much deeper than its value a body may nest. */
export const ENVELOPE_DEPTH = 8

export interface Reading {
  /** Nothing, if the body is blank or makes no sense. */
  readonly value: unknown
  /** Set if the body cannot be read faithfully. Then `value` serves only to tell which call that fails. */
  readonly fault?: IpcError
}

/** Most log lines are told from JSON by this, at a hundredth of the cost of failing to parse them. */
const MAY_BE_JSON =
  /^[[\s]*\{|^(?:\[[^]*\]|"[^]*"|-?(?:\d[\w.#+-]*|true|false|null|none|undefined|nan(?:\(\w*\))?|inf(?:inity)?))[\s\0]*$/i

export function writeBody(type: BodyType, body: unknown, maxDepth: number): Payload {
  if (type === 'text' && typeof body !== 'string') {
    throw new IpcError('INVALID_PAYLOAD', `With body: 'text', encode returns a string, not ${typeof body}`)
  }
  return createCodec(type, maxDepth + ENVELOPE_DEPTH).encode(body)
}

/** Throws for UTF-16, in which not even the ends of messages can be found. */
export function readBody(type: BodyType, bytes: Buffer, maxDepth: number): Reading {
  if (type === 'bytes') return { value: Buffer.from(exact(bytes).buffer) }
  const text = toLine(bytes)
  if (type === 'json' && text[0] !== '{' && !MAY_BE_JSON.test(text.trimStart())) return { value: undefined }
  if (!isUtf8(bytes)) {
    const fault = new IpcError(
      'INVALID_PAYLOAD',
      'The text is not UTF-8, but in a code page. Make the helper write UTF-8',
    )
    return { value: type === 'text' ? text : salvage(bytes), fault }
  }
  if (type === 'text') return { value: text }
  try {
    return { value: readJson(text, maxDepth + ENVELOPE_DEPTH) }
  } catch (thrown) {
    return { value: salvage(bytes), fault: toIpcError(thrown) }
  }
}

/** The bytes as text, less a byte-order mark. Throws for UTF-16. */
export function toLine(bytes: Buffer): string {
  const [a, b, c, d] = [bytes[0], bytes[1], bytes[2], bytes[3]]
  const hasMark = (a === 0xff && b === 0xfe) || (a === 0xfe && b === 0xff)
  if (hasMark || (a === 0 && c === 0 && b && d) || (b === 0 && d === 0 && a && c)) {
    const fix = 'Make it write UTF-8. In PowerShell, set [Console]::OutputEncoding = [Text.UTF8Encoding]::new()'
    throw new IpcError('INVALID_PAYLOAD', `The helper writes UTF-16. ${fix}`)
  }
  return bytes.toString('utf8', a === 0xef && b === 0xbb && c === 0xbf ? 3 : 0)
}

export function startsLikeJson(text: string): boolean {
  return /^[\s[]*\{\s*"/.test(text)
}

/** Where the last of several lines begins, if it may be a message by itself. Else 0. */
export function lastJsonLine(bytes: Buffer): number {
  const end = bytes.findLastIndex((byte) => byte > 0x20)
  const start = Math.max(bytes.lastIndexOf('\n', end), bytes.lastIndexOf('\r', end)) + 1
  if (start === 0 || !startsLikeJson(bytes.toString('utf8', start))) return 0
  return salvage(bytes.subarray(start)) === undefined ? 0 : start
}
