import fc from 'fast-check'
import { SuperJSON } from 'superjson'
import { describe, expect, it } from 'vitest'
import { createCodec, TYPED_CODEC as typed } from '../../src/shared/values/codec.js'
import { toPieces, weigh } from '../../src/shared/values/payload.js'
import { decodeToWalk } from '../../src/shared/values/walk-limit.js'
import { build, graphs, outline } from '../support/graphs.mjs'
import { check } from '../support/properties.js'
import { expectFailure } from '../support/watch.js'

const overWire = (value) => typed.decode([Buffer.concat(toPieces(typed.encode(value)))])
const expectSame = (copy, value) => expect(outline(copy)).toEqual(outline(value))
const partsOf = (value) =>
  typed
    .encode(value)
    .split('\0')
    .map((text) => JSON.parse(text))
const doubled = (levels) => Array.from({ length: levels }).reduce((below) => [below, below], { leaf: new Date(0) })

function clique(size) {
  const all = Array.from({ length: size }, (_, id) => ({ id, peers: [] }))
  for (const one of all) one.peers = all.filter((other) => other !== one)
  return all
}

describe('a value with cycles, shared parts, holes and awkward keys', () => {
  it('crosses with the same objects in the same places', () => {
    const property = fc.property(graphs(), fc.boolean(), (recipe, isAcyclic) => {
      const value = build(recipe, isAcyclic)
      expectSame(overWire(value), value)
    })
    check(property, 1500)
  })

  it('does so too beside a graph so dense that nothing within a cycle is copied', () => {
    const property = fc.property(graphs(), (recipe) => {
      const value = [build(recipe), clique(14)]
      expectSame(overWire(value), value)
    })
    check(property, 200)
  })

  it('keeps the parent of a node that is also selected, and shows that node to a helper in both places', () => {
    const tree = { kids: [] }
    tree.kids.push({ name: 'first', parent: tree }, { name: 'second', parent: tree })
    const value = { tree, selected: tree.kids[0] }
    expectSame(overWire(value), value)
    const [json] = partsOf(value)
    expect([json.selected, json.tree.kids[0]]).toEqual(Array(2).fill({ name: 'first', parent: null }))
  })

  it('shows a helper a shared part in all of its 1,000 places, though that part has a cycle', () => {
    const owner = { name: 'x'.repeat(500), friends: clique(20) }
    owner.self = owner
    const value = Array.from({ length: 1000 }, () => ({ owner }))
    expect(partsOf(value)[0].filter((row) => row.owner.name === owner.name && row.owner.self === null).length).toBe(
      1000,
    )
  })

  it('takes a few kB for 20 objects that all refer to each other', () => {
    const value = clique(20)
    expect(weigh(typed.encode(value))).toBeLessThan(8000)
    expectSame(overWire(value), value)
  })

  it('may be a list of 20,000 that are linked both ways, if something holds them all', () => {
    const nodes = Array.from({ length: 20_000 }, (_, id) => ({ id }))
    nodes.forEach((node, id) => Object.assign(node, { previous: nodes[id - 1], next: nodes[id + 1] }))
    expectSame(overWire(nodes), nodes)
    expect(() => decodeToWalk(typed, typed.encode(nodes), Infinity)).toThrow('levels deep')
  })

  it('may hold one part in 2^40 places, which is marked so that no helper takes it for null', async () => {
    const value = doubled(40)
    const payload = typed.encode(value)
    expect([weigh(payload) < 50_000, payload.includes('["shared"]')]).toEqual([true, true])
    expectSame(typed.decode(payload), value)
    await expectFailure(() => void decodeToWalk(typed, payload, 2 ** 26), 'TOO_LARGE', 'shared part')
    await expectFailure(() => void createCodec('json', 256).encode(value), 'TOO_LARGE', 'too large')
  })

  it('may have 50,000 typed arrays, or a Map of 40,000 items that are also in a list', () => {
    const arrays = Array.from({ length: 50_000 }, (_, n) => Int32Array.of(n, -n))
    const payload = typed.encode(arrays)
    expect(payload.length).toBeLessThan(10)
    expect(typed.decode(payload).every(([a, b], n) => a === n && a + b === 0)).toBe(true)
    const items = Array.from({ length: 40_000 }, (_, id) => ({ id }))
    const copy = overWire({ items, byId: new Map(items.map((item) => [item.id, item])) })
    expect(copy.items.filter((item, id) => item.id === id && copy.byId.get(id) === item).length).toBe(40_000)
  })
})

describe('superjson, which helpers of the first release use', () => {
  const known = {
    keys: fc.constantFrom('a', 'b', '.', '\\', ''),
    leaves: fc.constantFrom('null', 'undefined', 'NaN', 'text'),
  }
  const withCollections = graphs({ ...known, kinds: ['set', 'map', 'date'] })

  it('reads what we write', () => {
    const recipes = fc.oneof(
      fc.tuple(withCollections, fc.constant(true)),
      fc.tuple(graphs({ ...known, kinds: ['date'] }), fc.boolean()),
    )
    const property = fc.property(recipes, ([recipe, isAcyclic]) => {
      const value = build(recipe, isAcyclic)
      const [json, meta] = partsOf(value)
      expectSame(SuperJSON.deserialize({ json, meta }, { inPlace: true }), value)
    })
    check(property, 500)
  })

  it('writes the same JSON, so a helper that ignores repeats sees what it always saw', () => {
    const property = fc.property(withCollections, fc.boolean(), (recipe, isAcyclic) => {
      const value = build(recipe, isAcyclic)
      expect(partsOf(value)[0]).toEqual(SuperJSON.serialize(value).json)
    })
    check(property, 500)
  })

  it('is read with all its cycles, even those that it loses itself', () => {
    const property = fc.property(withCollections, (recipe) => {
      const value = build(recipe)
      const { json, meta = {} } = SuperJSON.serialize(value)
      expectSame(typed.decode(`${JSON.stringify(json)}\0${JSON.stringify(meta)}`), value)
    })
    check(property, 500)
  })
})
