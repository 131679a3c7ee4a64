import { tooLarge } from './errors.js'
import { byteLength, exceeds, type Payload } from './values/payload.js'

/** Throws `TOO_LARGE` if the payload, with `headBytes` in front of it, is past the limit. */
export function checkSize(payload: Payload, limit: number, headBytes = 0): void {
  if (exceeds(payload, limit - headBytes)) throw tooLarge(byteLength(payload) + headBytes, limit)
}
