import { isUtf8 } from 'node:buffer'

/** What native code and scripts write where JSON wants a value. The first is the end of `1.#INF`. */
const NOT_JSON = /#[a-z]+\d*|nan(?:\(\w*\))?|inf(?:inity)?|undefined|none/iy
const ESCAPE = /\\["\\/bfnrt]/y
/** In Shift JIS and its like, the second byte of a character may be a backslash. */
const SECOND_BYTE = /(?<=[\x80-\xff])\\(?!"[^,}\]])/y

/**
 * Reads what is nearly JSON, well enough to tell whose answer it is. It mends a copy in place, as a replacement for
 * each token of a large body would take gigabytes.
 */
export function salvage(bytes: Buffer): unknown {
  const [mended, text, isCodePage] = [Buffer.from(bytes), bytes.toString('latin1'), !isUtf8(bytes)]
  const isAt = (pattern: RegExp, at: number): boolean => ((pattern.lastIndex = at), pattern.test(text))
  let isInString = false
  for (let at = 0; at < text.length; at++) {
    const character = text[at] as string
    if (character === '"') {
      isInString = !isInString
    } else if (character === '\\' && isAt(ESCAPE, at) && !(isCodePage && isAt(SECOND_BYTE, at))) {
      at++
    } else if (character === '\\' || text.charCodeAt(at) < 0x20) {
      mended[at] = 0x20
    } else if (!isInString && '#nNiIu'.includes(character) && isAt(NOT_JSON, at)) {
      mended.fill(0x20, at, NOT_JSON.lastIndex)[at] = 0x30
      at = NOT_JSON.lastIndex - 1
    }
  }
  try {
    return JSON.parse(mended.toString().trimStart())
  } catch {
    return undefined
  }
}
