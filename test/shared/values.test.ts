import { deepStrictEqual } from 'node:assert'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { registerClass } from '../../src/node/index.js'
import { createCodec } from '../../src/shared/values/codec.js'
import { toPieces } from '../../src/shared/values/payload.js'
import { check, cut, cuts, richValue } from '../support/properties.js'
import { expectFailure } from '../support/watch.js'

const typed = createCodec('typed', 256)
const json = createCodec('json', 256)
const overWire = (value, codec = typed) => codec.decode([Buffer.concat(toPieces(codec.encode(value)))])
const nest = (depth, inner) => Array.from({ length: depth }).reduce((value) => [value], inner)

describe('a typed value', () => {
  it('crosses unchanged, whatever it is and wherever its bytes are cut', () => {
    check(
      fc.property(richValue, cuts, (value, positions) => {
        const payload = typed.encode(value)
        deepStrictEqual(typed.decode(payload), value)
        deepStrictEqual(typed.decode(cut(Buffer.concat(toPieces(payload)), positions)), value)
      }),
      1000,
    )
  })

  it.each([
    ...[undefined, null, false, '', 0, -0, NaN, -Infinity, 0n, -(2n ** 70n), 2 ** 53, 1e21, 5e-324].map((v) => [v]),
    ...[new Date(0), /a/gi, new URL('https://example.com/?a#b'), new Map([[{ k: 1n }, new Set([undefined])]])].map(
      (v) => [v],
    ),
    ...[new ArrayBuffer(3), new DataView(new ArrayBuffer(2)), new Uint8Array(0), BigUint64Array.of(1n)].map((v) => [v]),
  ])('crosses at any depth: %o', (value) => {
    for (const whole of [value, { a: [value] }, new Map([['k', value]]), nest(200, value)]) {
      deepStrictEqual(overWire(whole), whole)
    }
  })

  it('is plain JSON when it can be', () => {
    expect(typed.encode({ a: [1, 'é', null] })).toBe('{"a":[1,"é",null]}')
  })

  it('carries binary raw, without its neighbours, into a buffer of exactly its size', () => {
    const pool = Buffer.alloc(400_000, 'neighbour').fill(7, 10, 300_010)
    const value = { odd: Uint8Array.of(1), view: pool.subarray(10, 300_010), doubles: Float64Array.of(1.5) }
    const bytes = Buffer.concat(toPieces(typed.encode(value)))
    expect([bytes.length < 300_500, bytes.includes('neigh')]).toEqual([true, false])
    const copy = typed.decode([bytes])
    expect(Object.values(copy).map((view) => view.buffer.byteLength)).toEqual([1, 300_000, 8])
    expect([value.view.equals(copy.view), copy.doubles[0]]).toEqual([true, 1.5])
  })

  it('keeps a cycle, and the same binary twice is sent once', () => {
    const bytes = new Uint8Array(10_000)
    const value = { twice: [bytes, bytes] }
    value.self = value
    const copy = overWire(value)
    expect([copy.self === copy, copy.twice[0] === copy.twice[1]]).toEqual([true, true])
    expect(Buffer.concat(toPieces(typed.encode(value))).length).toBeLessThan(11_000)
  })

  it('keeps parts that are repeated many times, and nodes that know their parent', () => {
    const root = { children: [], shared: { text: 'x'.repeat(100), tags: new Set([1]) } }
    for (let n = 0; n < 200; n++) root.children.push({ parent: root, shared: root.shared })
    const copy = overWire(root)
    expect(copy.children.filter((child) => child.parent === copy && child.shared === copy.shared).length).toBe(200)
  })

  it('keeps an Error and a registered class', () => {
    class Point {
      at = new Date(5)
      bytes = Uint8Array.of(1)
    }
    registerClass(Point)
    const { point, error } = overWire({ point: new Point(), error: new TypeError('bad') })
    expect(point).toStrictEqual(new Point())
    expect([error instanceof Error, error.name, error.message]).toEqual([true, 'TypeError', 'bad'])
  })

  it.each([
    [() => {}, 'a function at payload'],
    [{ a: [0, { b() {} }] }, 'a function at payload.a[1].b'],
    [{ when: new Date(0), s: Symbol('s') }, 'a symbol at payload.s'],
    [{ set: new Set([Symbol('s')]) }, 'a symbol at payload.set[0]'],
    [{ when: new Date(NaN) }, 'an invalid Date at payload.when'],
    [{ later: Promise.resolve() }, 'Promise at payload.later'],
    [{ thing: new (class Thing {})() }, 'Thing at payload.thing. Send its fields, or call registerClass'],
    [nest(257, 0), 'deeper than 256'],
    [nest(257, 1n), 'deeper than 256'],
    [nest(100_000, 0), 'deeper than 256'],
  ])('is refused with its path: $1', (value, cause) =>
    expectFailure(() => typed.encode(value), 'INVALID_PAYLOAD', cause),
  )

  it('may nest exactly as deep as the limit, when read too', async () => {
    for (const inner of [0, 1n, 2 ** 60]) deepStrictEqual(overWire(nest(256, inner)), nest(256, inner))
    for (const depth of [257, 100_000]) {
      await expectFailure(() => typed.decode('['.repeat(depth) + ']'.repeat(depth)), 'INVALID_PAYLOAD', 'deeper')
    }
  })
})

describe.each(['__proto__', 'constructor', 'prototype'])('a key named %s', (key) => {
  const text = `{"${key}":{"polluted":1,"prototype":{"polluted":1}}}`
  const expectClean = () => expect(['polluted' in {}, 'polluted' in Object]).toEqual([false, false])

  it('crosses in plain JSON as an own key', () => {
    for (const codec of [typed, json]) expect(JSON.stringify(overWire(JSON.parse(text), codec))).toBe(text)
    const read = json.decode(`{"${key}":12345678901234567890}`)
    expect([Object.entries(read), Object.getPrototypeOf(read)]).toEqual([
      [[key, 12345678901234567890n]],
      Object.prototype,
    ])
    expectClean()
  })

  it('crosses beside a rich value, and holding one', () => {
    const value = [JSON.parse(text), { [key]: { [key]: 1n } }]
    deepStrictEqual(overWire(value), value)
    expectClean()
  })

  it.each([
    (path) => ({ values: { [path]: ['bigint'] } }),
    (path) => ({ referentialEqualities: { a: [path] } }),
    (path) => ({ referentialEqualities: { [path]: ['a'] } }),
    (path) => ({ referentialEqualities: [[path]] }),
  ])('is refused in the path of annotation %#', async (annotate) => {
    for (const value of ['{"a":{}}', `{"a":{},${text.slice(1)}`]) {
      const payload = `${value}\0${JSON.stringify(annotate(`${key}.polluted`))}`
      await expectFailure(() => typed.decode(payload), 'INVALID_PAYLOAD', 'annotations')
    }
    expectClean()
  })
})

describe('the json format', () => {
  it('writes what JSON.stringify would, and integers exactly', () => {
    const value = { when: new Date(0), gone: undefined, list: [undefined], big: 2n ** 64n, double: 2 ** 64 }
    expect(json.encode(value)).toBe(
      '{"when":"1970-01-01T00:00:00.000Z","list":[null],"big":18446744073709551616,"double":1.8446744073709552e+19}',
    )
  })

  it.each([
    [{ a: NaN }, 'NaN at payload.a'],
    [{ a: new Map() }, 'Map at payload.a'],
    [{ a: Buffer.of(1) }, 'Uint8Array at payload.a'],
    [{ a() {} }, 'a function at payload.a'],
  ])('refuses what it would distort: $1', (value, cause) =>
    expectFailure(() => json.encode(value), 'INVALID_PAYLOAD', cause),
  )
})
