import { expect, test } from 'vitest'
import { startApp } from '../conformance/app.js'
import { program } from './support.js'

const start = () => startApp(program('values.py'))

test("sends Python's own types and NumPy's", async () => {
  const app = await start()
  expect(await app.invoke('make', 'python')).toStrictEqual({
    red: 'red',
    point: { x: 1, tags: new Set([2]) },
    counter: { a: 2, b: 1 },
    map: new Map<unknown, unknown>([
      [1, 'one'],
      [[2, 3], undefined],
    ]),
    edges: [2 ** 53 - 1, 2n ** 53n, -(10n ** 30n), 0n, 5, 1e22],
    when: new Date('2020-01-01T00:00:00.000Z'),
    file: 'caf\udce9',
    url: new URL('https://example.com/'),
    buffer: Uint8Array.of(1, 2).buffer,
    bytes: Uint8Array.of(3),
    longs: BigInt64Array.of(-1n),
  })
  expect(await app.invoke('make', 'numpy')).toStrictEqual({
    image: Uint8Array.of(0, 1, 2, 3, 4, 5),
    turned: Float32Array.of(0, 3, 1, 4, 2, 5),
    default: BigInt64Array.of(1n, -2n),
    bigEndian: Uint16Array.of(1, 258),
    empty: new Float64Array(),
    mask: Uint8Array.of(1, 0),
    scalars: [1.5, NaN, 7, true, 2],
  })
  expect(await app.invoke('double', Float32Array.of(1.5, -2))).toStrictEqual(Float32Array.of(3, -4))
})

test('gives handlers ordinary Python values', async () => {
  const app = await start()
  const input = [5n, Uint8Array.of(1), new Set([1]), new Map([[1, null]]), new Date(0), new Set([1, true]), undefined]
  expect(await app.invoke('show', input)).toBe(
    "[5, b'\\x01', {1}, {1: None}, datetime.datetime(1970, 1, 1, 0, 0, tzinfo=datetime.timezone.utc), " +
      "Tagged(type='set', value=[1, True]), UNDEFINED]",
  )
  expect(await app.invoke('limit', { limit: undefined })).toBe(10)
})

test('refuses what would change, with its path', async () => {
  const app = await start()
  for (const [name, path, words] of [
    ['intKey', ['rows', 0], 'the key 1 at payload.rows[0]. Use strings as keys, or wrap it in native_ipc.Map'],
    ['naive', ['at'], 'no time zone at payload.at'],
    ['instance', [1, 0], 'an instance of object at payload[1][0]'],
    ['objects', ['column'], 'tolist()'],
    ['times', ['column'], 'payload.column'],
    ['halfAnItem', ['data'], '3 bytes'],
  ]) {
    const refusal = { code: 'INVALID_PAYLOAD', message: expect.stringContaining(words), data: { path } }
    await expect(app.invoke('make', name), name).rejects.toMatchObject(refusal)
  }
  const withoutData = { code: 'NOT_FOUND', message: expect.stringMatching(/Nothing there.*payload\.data\.where/) }
  await expect(app.invoke('badData')).rejects.toMatchObject(withoutData)
})

test('keeps shared parts, cycles, order and awkward keys', async () => {
  const app = await start()
  const made = await app.invoke('make', 'graph')
  expect(made.constructor.get(1)).toBe(made['a.b'])
  expect(made.nodes.every((node, n) => node.n === n && node.previous === made.nodes.at(n - 1))).toBe(true)

  const tree = { kids: [] }
  tree.kids.push({ parent: tree }, { parent: tree })
  const [map, bytes] = [new Map(), Uint8Array.of(1, 2)]
  map.set('self', map).set('set', new Set([tree]))
  const keys = JSON.parse('{ "__proto__": [], "prototype": [], "\\\\constructor": [], "\\ud800": "\\udc00" }')
  for (const list of Object.values(keys).slice(0, 3)) list.push(1n)
  const order = new Set([9, 'b', 1, 'a', 5])
  const input = { tree, selected: tree.kids[1], map, twice: [bytes, bytes], keys, order, all: made.nodes }
  const back = await app.invoke('echo', input)
  expect(back.selected).toBe(back.tree.kids[1])
  expect(back.selected.parent).toBe(back.tree)
  expect(back.map.get('self')).toBe(back.map)
  expect(back.map.get('set').has(back.tree)).toBe(true)
  expect(back.twice[0]).toBe(back.twice[1])
  expect(Object.entries(back.keys)).toEqual(Object.entries(keys))
  expect([...back.order]).toEqual([...order])
  expect(back.all[298].next).toBe(back.all[299])
})

test('holds a large buffer once, on its way in and out', async () => {
  const app = await start()
  await app.invoke('trace')
  for (const large of [new Uint8Array(2 ** 24).fill(7), new Float64Array(2 ** 21).fill(0.5)]) {
    const back = await app.invoke('echo', { name: 'x', large })
    expect(Buffer.from(back.large.buffer).equals(Buffer.from(large.buffer))).toBe(true)
    const peak = await app.invoke('peak')
    expect(peak).toBeGreaterThan(large.byteLength)
    expect(peak).toBeLessThan(large.byteLength * 1.25)
  }
})
