import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { resolveFraming } from '../../../src/node/protocols/framing.js'
import { Pile } from '../../../src/node/protocols/pile.js'
import { IpcError } from '../../../src/shared/errors.js'
import { toPieces } from '../../../src/shared/values/payload.js'
import { check, cut, cuts, damaged } from '../../support/properties.js'

/** One byte of size, which the body keeps. */
const ownSize = (buffered) => buffered[0] + 1

function read(framing, chunks, maxBytes = 1000) {
  const [bodies, pile] = [[], new Pile()]
  const cutter = resolveFraming(framing).cutter({ maxBytes, body: (body) => bodies.push(body), stray() {} })
  for (const chunk of chunks) {
    pile.add(chunk)
    while (pile.size > 0 && cutter.cut(pile));
  }
  return { isCut: cutter.finish(pile), bodies }
}

const bytes = fc.array(fc.constantFrom(...Buffer.from('\n\r\t\0ab:1'), 0xe2), { maxLength: 12 }).map(Buffer.from)

describe.each(['lines', 'content-length', 'u32le', 'u32be', { delimiter: '\t' }, { delimiter: 'aba' }, ownSize])(
  'the framing %s',
  (framing) => {
    /** The bodies that it takes, and their bytes. */
    const written = fc.array(bytes, { maxLength: 6 }).map((list) => {
      const [bodies, parts] = [[], []]
      for (const given of list) {
        const body = framing === ownSize ? Buffer.concat([Buffer.of(given.length), given]) : given
        // That is how an app writes CRLF.
        if (framing === 'lines' && body.at(-1) === 13) continue
        try {
          parts.push(...resolveFraming(framing).wrap([body]).flatMap(toPieces))
          bodies.push(body)
        } catch (thrown) {
          expect(thrown.code).toBe('INVALID_PAYLOAD')
        }
      }
      return { bodies, wire: Buffer.concat(parts) }
    })

    it('reads back what it agrees to write, wherever that is cut', () => {
      check(
        fc.property(written, cuts, ({ bodies, wire }, positions) => {
          expect(read(framing, cut(wire, positions))).toEqual({ bodies, isCut: false })
        }),
      )
    })

    it('reads damage the same wherever it is cut, or refuses it with a code', () => {
      const outcome = (chunks) => {
        try {
          return read(framing, chunks, 40)
        } catch (thrown) {
          expect(thrown).toBeInstanceOf(IpcError)
          return thrown.code
        }
      }
      check(
        fc.property(damaged(written.map(({ wire }) => wire)), cuts, (wire, positions) => {
          expect(outcome(cut(wire, positions))).toEqual(outcome([wire]))
        }),
      )
    })
  },
)

it('moves a long message only a few times, however small its reads', () => {
  const [pile, buffers, chunk] = [new Pile(), new Set(), Buffer.alloc(1024)]
  for (let n = 0; n < 6000; n++) {
    pile.add(chunk)
    buffers.add(pile.bytes.buffer)
  }
  expect([...buffers].reduce((sum, { byteLength }) => sum + byteLength, 0)).toBeLessThan(5 * pile.size)
})
