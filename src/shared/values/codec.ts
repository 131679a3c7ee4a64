import { DEFAULT_LIMITS } from '../limits.js'
import { type Codec, type Format, formatCodec } from './formats.js'
import { REGISTERED } from './superjson.js'

export { type Codec, type Format, FORMATS } from './formats.js'

/** A codec that knows the app's registered classes. Only `window.ipc` has none. */
export function createCodec(format: Format, maxDepth: number): Codec {
  return formatCodec(format, maxDepth, REGISTERED)
}

/** For values of our own, such as a status or an error, whatever the endpoint's format. */
export const TYPED_CODEC = createCodec('typed', DEFAULT_LIMITS.maxDepth)
