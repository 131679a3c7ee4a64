// The TypeScript half of the vectors. unit.test.ts runs the C++ half.
import { readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { FrameReader } from '../../src/node/wire/frame-reader.js'
import { FRAME_HEADER_BYTES, writeFrame } from '../../src/node/wire/frame-writer.js'
import { Outbox } from '../../src/node/wire/outbox.js'
import { readTyped } from '../../src/node/wire/frame-messages.js'
import { readTypedBody } from '../../src/node/wire/typed-head.js'
import { TYPED_CODEC } from '../../src/shared/values/codec.js'
import { toPieces, toText } from '../../src/shared/values/payload.js'

const vectors = JSON.parse(readFileSync(new URL('../vectors/typed.json', import.meta.url), 'utf8'))
const titled = (list) => list.map((vector) => [vector.about, vector])
const writable = (list) => list.filter((vector) => !vector.readOnly)
const bytesOf = ({ text = '', hex = '' }) => Buffer.concat([Buffer.from(text), Buffer.from(hex, 'hex')])
const coded = (code) => expect.objectContaining({ code })

const builders = {
  $undefined: () => undefined,
  $bigint: BigInt,
  $number: Number,
  $Date: (text) => new Date(text),
  $regexp: (text) => new RegExp(...text.split('/').slice(1)),
  $URL: (text) => new URL(text),
  $set: (members) => new Set(members),
  $map: (entries) => new Map(entries),
}

/** The value that a vector's `is` stands for. */
function build(is) {
  if (Array.isArray(is)) return is.map(build)
  if (typeof is !== 'object' || is === null) return is
  const [tag] = Object.keys(is)
  if (!tag?.startsWith('$')) return Object.fromEntries(Object.entries(is).map(([key, part]) => [key, build(part)]))
  if (Object.hasOwn(builders, tag)) return builders[tag](build(is[tag]))
  const { buffer } = new Uint8Array(Buffer.from(is[tag], 'hex'))
  return tag === '$ArrayBuffer' ? buffer : new globalThis[tag.slice(1)](buffer)
}

function readFrame(vector) {
  const frames = []
  let handle
  new FrameReader({
    headerBytes: FRAME_HEADER_BYTES,
    header(bytes, offset) {
      handle = bytes.readUInt32LE(offset)
      return bytes.readUInt32LE(offset + 4)
    },
    body: (pieces) => frames.push({ handle, pieces }),
  }).push(bytesOf(vector))
  expect(frames).toHaveLength(1)
  return frames[0]
}

describe('frames', () => {
  test.each(titled(vectors.frames))('reads %s', (_about, vector) => {
    const { handle, pieces } = readFrame(vector)
    const { payload, ...head } = readTypedBody(pieces)
    expect(vector).toMatchObject({ handle, ...head, value: toText(payload) })
    // The handshake reads a hello and a welcome itself.
    if (vector.kind > 2) expect(readTyped(handle, pieces).kind).toBe(vector.kind)
  })

  test.each(titled(writable(vectors.frames)))('writes %s', (_about, vector) => {
    const outbox = new Outbox()
    writeFrame(outbox, vector.handle, vector, vector.value)
    expect(Buffer.concat(outbox.take()).toString('hex')).toBe(vector.hex)
  })

  test.each(titled(vectors.ignoredFrames))('ignores %s', (_about, vector) => {
    const { handle, pieces } = readFrame(vector)
    expect(readTyped(handle, pieces)).toBeUndefined()
  })

  test.each(titled(vectors.invalidFrames))('refuses %s', (_about, vector) => {
    const { handle, pieces } = readFrame(vector)
    expect(() => readTyped(handle, pieces)).toThrow(coded('PROTOCOL'))
  })
})

describe('values', () => {
  test.each(titled(vectors.values))('reads %s', (_about, vector) => {
    const [value, expected] = [TYPED_CODEC.decode([bytesOf(vector)]), build(vector.is)]
    // toStrictEqual compares constructors, and so trips over a key of that name.
    if (vector.text.includes('"constructor"')) expect(value).toEqual(expected)
    else expect(value).toStrictEqual(expected)
  })

  test.each(titled(writable(vectors.values)))('writes %s', (_about, vector) => {
    const written = Buffer.concat(toPieces(TYPED_CODEC.encode(build(vector.is))))
    expect(written.toString('latin1')).toBe(bytesOf(vector).toString('latin1'))
  })

  test.each(titled(vectors.invalidValues))('refuses %s', (_about, vector) => {
    expect(() => TYPED_CODEC.decode([bytesOf(vector)])).toThrow(coded('INVALID_PAYLOAD'))
  })
})
