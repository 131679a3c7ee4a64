import { deepStrictEqual } from 'node:assert'
import { SuperJSON } from 'superjson'
import { describe, expect, it } from 'vitest'
import { toJsonLine } from '../../src/cli/call-json.js'
import { withoutAddress } from '../../src/node/endpoint/hide-address.js'
import { causeOf, IpcError, toIpcError } from '../../src/shared/errors.js'
import { createCodec, TYPED_CODEC as typed } from '../../src/shared/values/codec.js'
import { splitValue } from '../../src/shared/values/typed.js'
import { decodeToWalk } from '../../src/shared/values/walk-limit.js'
import { expectFailure } from '../support/watch.js'

const echo = (value) => typed.decode(typed.encode(value))

/** As a helper of the first release reads it. */
function bySuperjson(value) {
  const { json, annotations } = splitValue(typed.encode(value))
  return SuperJSON.deserialize({ json: JSON.parse(json), meta: JSON.parse(annotations) })
}

function clique(size) {
  const nodes = Array.from({ length: size }, () => ({}))
  for (const node of nodes) Object.assign(node, nodes)
  return nodes[0]
}

function doubled(levels, leaf = {}) {
  return levels === 0 ? leaf : Array(2).fill(doubled(levels - 1, leaf))
}

describe('properties of an array, Map, Set, Date or RegExp', () => {
  const rows = Object.assign([{ a: 1 }], { columns: ['a'], 'odd.key': 1n })

  it.each([
    ['abc'.match(/b/)],
    [{ found: [...'abab'.matchAll(/(a)(x)?/dg)] }],
    [new Map([[rows, [rows]]])],
    [Object.assign(new Array(2), { count: 1 })],
    [[new Map(), new Set([1]), new Date(1), /a/].map((owner) => Object.assign(owner, { at: new Date(2) }))],
  ])('cross: %#', (value) => deepStrictEqual(echo(value), value))

  it('leave an ordinary array to a helper that does not know them, and to the json format', () => {
    const value = { found: 'abc'.match(/b/) }
    deepStrictEqual(bySuperjson(value), { found: ['b'] })
    expect(createCodec('json', 256).encode(value)).toBe('{"found":["b"]}')
  })

  it('fail with the path if they hold a cycle, or far too much text', async () => {
    const node = { kids: [] }
    node.kids.parent = node
    await expectFailure(() => typed.encode(node), 'INVALID_PAYLOAD', '"parent" at payload.kids')
    const found = [...'a'.repeat(100_000).matchAll(/a/g)]
    await expectFailure(() => typed.encode(found), 'INVALID_PAYLOAD', '"input" at payload[')
  })

  it.each(['length', '4000000000', '__proto__', 'none.x', '0.x'])('are refused at the path %s', (path) =>
    expectFailure(() => typed.decode(`[1]\0{"properties":{"${path}":"4000000000"}}`), 'INVALID_PAYLOAD', 'annotations'),
  )
})

describe('an object in two places', () => {
  it.each(['constructor', 'prototype'])('under the key %s is still read by an older helper', (key) => {
    const part = { a: 1 }
    const value = { [key]: part, other: part }
    deepStrictEqual(bySuperjson(value), value)
    const back = echo(value)
    expect(back[key]).toBe(back.other)
  })

  it.each([2, 16, 17, 63, 64, 65, 4096, 5000])('is found among %i others', (count) => {
    const list = Array.from({ length: count }, () => ({}))
    const back = echo([...list, list[0]])
    expect(back.at(-1)).toBe(back[0])
  })
})

describe('a small value that is endless as a tree', () => {
  it('is printed by the call command', () => {
    expect(JSON.parse(toJsonLine(clique(20)))[0]).toBe('[Circular]')
    expect(toJsonLine(doubled(2))).toBe('[[{},{}],[{},{}]]')
  })

  it("is searched for a helper's address", () => {
    const data = Object.assign(clique(30), { url: 'http://127.0.0.1:4321' })
    expect(withoutAddress(new IpcError('FAILED', 'no', data), 'http://127.0.0.1:4321').data).toBeUndefined()
    expect(withoutAddress(new IpcError('FAILED', 'no', data), 'http://127.0.0.1:5678').data).toBe(data)
  })

  it('is logged as a cause', () => {
    expect(causeOf(toIpcError(new Error('no', { cause: doubled(60) })))).toMatch(/^\[{60}\{\},\{\}\]/)
  })

  it('counts its keys towards the limit of a walk', () => {
    const payload = typed.encode(doubled(6, { ['k'.repeat(100)]: 1 }))
    return expectFailure(() => decodeToWalk(typed, payload, 1000), 'TOO_LARGE', 'shared part')
  })
})
