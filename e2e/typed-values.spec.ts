import { SERVERS, startServers } from './support/servers.js'
import { expect, test } from './support/test.js'

test.beforeEach(({ main, cpp }) => startServers(main, cpp))

for (const [endpoint, server] of Object.entries(SERVERS)) {
  test.describe(server, () => {
    for (const api of ['ipc', 'client']) {
      test(`values cross ${api} unchanged`, async ({ open }) => {
        const page = await open()
        const { sent, echoed } = await page.evaluate(
          async ([api, endpoint]) => {
            const leaves = [
              new Date(1e12),
              5n,
              -(2n ** 70n),
              /a.b/giu,
              undefined,
              NaN,
              -0,
              -Infinity,
              2 ** 60,
              0,
              '',
              false,
              null,
            ]
            const binary = [
              new Uint8Array([1, 0, 255]),
              new Float64Array([0.1, NaN]),
              new BigInt64Array([-1n]),
              new Uint8Array(0),
              new ArrayBuffer(2),
            ]
            const all = [...leaves, ...binary]
            const values = [
              ...all,
              {
                'a.b\\': [all],
                map: new Map([
                  [new Date(0), new Set(all.slice(0, 6))],
                  [{}, binary],
                ]),
              },
              { constructor: 1, prototype: 2 },
            ]
            const show = (value) => {
              const tag = Object.prototype.toString.call(value)
              if (value instanceof ArrayBuffer) return [tag, value.byteLength]
              if (value instanceof Date || value instanceof RegExp) return [tag, String(value.valueOf())]
              if (typeof value !== 'object' || value === null) return [tag, Object.is(value, -0) ? '-0' : String(value)]
              return [tag, Array.from(Symbol.iterator in value ? value : Object.entries(value), show)]
            }
            const echoed = await Promise.all(values.map((value) => window[api].invoke(`${endpoint}:echo`, value)))
            return { sent: values.map(show), echoed: echoed.map(show) }
          },
          [api, endpoint],
        )
        expect(echoed).toEqual(sent)
      })
    }
  })
}

test('through the client, so do URLs, registered classes and cycles', async ({ open }) => {
  const page = await open()
  const seen = await page.evaluate(async () => {
    class Point {
      constructor(x) {
        this.x = x
      }
    }
    const unregistered = await outcome(client.invoke('cpp:echo', [new Point(1)]))
    lib.registerClass(Point)
    const value = { url: new URL('https://example.com/a?b'), point: new Point(new Uint8Array([7])) }
    value.self = value
    const got = await client.invoke('cpp:echo', value)
    return [unregistered.message, got.url.search, got.point instanceof Point, got.point.x[0], got.self === got]
  })
  expect(seen).toEqual([expect.stringMatching(/Point at payload\[0\].*registerClass/), '?b', true, 7, true])
})

test('a function or a symbol fails its own call, with its path', async ({ open }) => {
  const page = await open()
  const outcomes = await page.evaluate(() =>
    Promise.all(
      [ipc, client].flatMap((api) =>
        [{ a: [0, () => {}] }, { b: Symbol() }, 'fine'].map((value) => outcome(api.invoke('cpp:echo', value))),
      ),
    ),
  )
  const expected = [
    { code: 'INVALID_PAYLOAD', message: 'cpp:echo: Cannot send a function at payload.a[1]', data: { path: ['a', 1] } },
    { code: 'INVALID_PAYLOAD', message: 'cpp:echo: Cannot send a symbol at payload.b', data: { path: ['b'] } },
    { value: 'fine' },
  ]
  expect(outcomes).toEqual([...expected, ...expected])
})

test('__proto__ crosses as data, and pollutes nothing', async ({ main, open }) => {
  const page = await open()
  const text = '{"a":{"__proto__":{"polluted":true}},"__proto__":1}'
  await main((text) => void bridge.onInvoked('app:hostile', () => JSON.parse(text)), text)
  const seen = await page.evaluate(
    async (text) => [
      JSON.stringify(await client.invoke('app:echo', JSON.parse(text))),
      JSON.stringify(await ipc.invoke('app:echo', JSON.parse(text))),
      JSON.stringify(await ipc.invoke('app:hostile')),
      'polluted' in {},
    ],
    text,
  )
  expect(seen).toEqual([text, text, text, false])
  expect(await main(() => 'polluted' in {})).toBe(false)
})
