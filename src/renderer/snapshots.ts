import type { World } from '../shared/page/page-core.js'
import type { BasicVerbs } from '../shared/calls/verbs.js'
import { type Codec, type Format, FORMATS } from '../shared/values/formats.js'
import { isRecord } from '../shared/values/json.js'
import type { Payload } from '../shared/values/payload.js'

type CreateCodec = (format: Format, maxDepth: number) => Codec

/** The endpoint's own limit is applied once it is known. */
const ANY_DEPTH = 10_000

/**
 * A call may have to wait until main says which format its endpoint has, and its owner may change the value meanwhile.
 * So it is encoded at once in every format, and the right one is picked later.
 */
export function withSnapshots(createCodec: CreateCodec): Pick<World<BasicVerbs>, 'createCodec' | 'snapshot'> {
  return {
    snapshot: (value) => (isRecord(value) && !(value instanceof Snapshot) ? new Snapshot(value, createCodec) : value),
    createCodec(format, maxDepth): Codec {
      const { encode, decode } = createCodec(format, maxDepth)
      return {
        decode,
        encode(value): Payload {
          if (!(value instanceof Snapshot)) return encode(value)
          const payload = value.as(format)
          // Reading it checks its depth.
          if (format !== 'bytes') decode(payload)
          return payload
        },
      }
    },
  }
}

class Snapshot {
  readonly #payloads = new Map<Format, Payload>()
  readonly #refusals = new Map<Format, unknown>()

  constructor(value: object, createCodec: CreateCodec) {
    for (const format of FORMATS) {
      try {
        this.#payloads.set(format, createCodec(format, ANY_DEPTH).encode(value))
      } catch (thrown) {
        this.#refusals.set(format, thrown)
      }
    }
  }

  as(format: Format): Payload {
    const payload = this.#payloads.get(format)
    if (payload === undefined) throw this.#refusals.get(format)
    return payload
  }
}
