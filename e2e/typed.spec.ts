import { expect, NODE_HELPER, test } from './support/test.js'

test.beforeEach(({ main, cpp }) =>
  main(
    ([command, script]) => {
      const { z } = require('zod')
      globalThis.counts = { produced: 0, cleanups: 0, running: 0 }
      const handlers = {
        echo: (value) => value,
        fail: (error) => Promise.reject(error),
        sender: (_input, { from }) => from,
        stats: () => counts,
        checked: (value) => value,
        async sleep(_input, { signal }) {
          counts.running++
          await new Promise((resolve) => signal.addEventListener('abort', resolve))
          counts.running--
        },
        async *count({ to = Infinity, size = 0, failAt }) {
          try {
            for (let n = 0; n < to; n++) {
              if (n === failAt) throw new lib.IpcError('MID_STREAM', `Failed at ${n}`)
              counts.produced++
              yield { n, pad: 'x'.repeat(size) }
            }
          } finally {
            counts.cleanups++
          }
        },
      }
      const app = { handlers, retain: ['theme'], schemas: { checked: z.object({ when: z.date() }) } }
      const cpp = {
        spawn: { command },
        retain: ['level'],
        schemas: { add: z.object({ a: z.number(), b: z.number().default(10) }) },
      }
      return start({ endpoints: { cpp, node: { spawn: { script } }, app } })
    },
    [cpp, NODE_HELPER],
  ),
)

const SERVERS = { cpp: 'C++', node: 'a Node helper in a utility process', app: 'handlers in main' }

for (const [endpoint, server] of Object.entries(SERVERS)) {
  test.describe(server, () => {
    const stats = (main) => main((endpoint) => bridge.invoke(`${endpoint}:stats`), endpoint)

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

    test("an error's code, message and data reach the page", async ({ open }) => {
      const page = await open()
      const thrown = { code: 'NOT_FOUND', message: 'No such scène', data: { since: new Date(0), ids: [1n] } }
      const [plain, real] = await page.evaluate(
        ([endpoint, thrown]) =>
          Promise.all([
            ipc.invoke(`${endpoint}:fail`, thrown).catch((error) => error),
            client
              .invoke(`${endpoint}:fail`, thrown)
              .catch((error) => [error instanceof lib.IpcError, error.code, error.message, error.data]),
          ]),
        [endpoint, thrown],
      )
      expect(plain).toEqual({ name: 'IpcError', ...thrown })
      expect(real).toEqual([true, ...Object.values(thrown)])
    })

    test('names that an object inherits are unknown', async ({ open }) => {
      const page = await open()
      const codes = await page.evaluate(
        (endpoint) =>
          Promise.all(
            ['constructor', '__proto__', 'toString'].map((name) =>
              ipc.invoke(`${endpoint}:${name}`).catch(({ code }) => code),
            ),
          ),
        endpoint,
      )
      expect(codes).toEqual(Array(3).fill('UNKNOWN_CHANNEL'))
    })

    test('an abort, a timeout and a reload each stop the handler', async ({ main, open }) => {
      const page = await open()
      const running = async () => (await stats(main)).running
      await page.evaluate((endpoint) => {
        window.controller = new AbortController()
        window.aborted = outcome(client.invoke(`${endpoint}:sleep`, { ms: 1e6 }, { signal: controller.signal }))
        ipc.invoke(`${endpoint}:sleep`, { ms: 1e6 })
      }, endpoint)
      await expect.poll(running).toBe(2)
      expect(await page.evaluate(() => (controller.abort(), aborted))).toMatchObject({ code: 'ABORTED' })
      await expect.poll(running).toBe(1)
      const [late, atOnce] = await page.evaluate((endpoint) => {
        const controller = new AbortController()
        const calls = [
          ipc.invoke(`${endpoint}:sleep`, { ms: 1e6 }, { timeoutMs: 50 }),
          client.invoke(`${endpoint}:sleep`, { ms: 1e6 }, { signal: controller.signal }),
        ]
        controller.abort()
        return Promise.all(calls.map(outcome))
      }, endpoint)
      expect([late, atOnce]).toMatchObject([
        { code: 'TIMEOUT', message: expect.stringContaining(`${endpoint}:sleep`) },
        { code: 'ABORTED' },
      ])
      await expect.poll(running).toBe(1)
      await page.reload()
      await expect.poll(running).toBe(0)
    })

    for (const [unit, size, window] of [
      ['items', 0, 64],
      ['bytes', 300_000, 4],
    ] as const) {
      test(`a slow reader holds an endless producer to a window of ${unit}`, async ({ main, open }) => {
        const page = await open()
        const produced = async () => (await stats(main)).produced
        await page.evaluate(
          ([endpoint, size]) => void (globalThis.items = client.stream(`${endpoint}:count`, { size })),
          [endpoint, size],
        )
        await expect.poll(produced).toBeGreaterThanOrEqual(window)
        const most = await page.evaluate(async (endpoint) => {
          let most = 0
          for await (const { n } of items) {
            most = Math.max(most, (await client.invoke(`${endpoint}:stats`)).produced - (n + 1))
            if (n === 150) break
          }
          return most
        }, endpoint)
        // A producer may hold one more, which it has made and cannot send yet.
        expect(most).toBeLessThanOrEqual(window + 1)
        await expect.poll(() => stats(main)).toMatchObject({ cleanups: 1, running: 0 })
      })
    }

    test('a stream ends, or fails after the items before the error', async ({ open }) => {
      const page = await open()
      const read = (input) =>
        page.evaluate(
          async ([endpoint, input]) => {
            const seen = []
            try {
              for await (const { n } of client.stream(`${endpoint}:count`, input)) seen.push(n)
            } catch (error) {
              seen.push(error instanceof lib.IpcError && error.code)
            }
            return seen
          },
          [endpoint, input],
        )
      expect(await read({ to: 500 })).toEqual(Array.from({ length: 500 }, (_, n) => n))
      expect(await read({ failAt: 3 })).toEqual([0, 1, 2, 'MID_STREAM'])
    })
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

test('a falsy throw is a failure, in main and in the page', async ({ open }) => {
  const page = await open()
  const outcomes = await page.evaluate(() => {
    client.onInvoked('cpp:throw', (value) => Promise.reject(value))
    ipc.onInvoked('cpp:coded', () => Promise.reject({ code: 'DECLINED', message: 'No', data: 1 }))
    const falsy = [undefined, null, 0, '', false].flatMap((input) => [
      client.invoke('app:fail', input),
      client.invoke('cpp:ask', { name: 'throw', input }),
    ])
    return Promise.all([...falsy, ipc.invoke('cpp:ask', { name: 'coded' })].map(outcome))
  })
  expect(outcomes).toMatchObject([
    ...Array(10).fill({ code: 'REMOTE_ERROR' }),
    { code: 'DECLINED', message: 'No', data: 1 },
  ])
})

test('main enforces schemas, and passes on what they output', async ({ open }) => {
  const page = await open()
  const outcomes = await page.evaluate(() =>
    Promise.all(
      [
        ipc.invoke('cpp:add', { a: 1 }),
        ipc.invoke('cpp:add', { a: '1' }),
        client.invoke('app:checked', { when: new Date(0), extra: 1 }),
      ].map(outcome),
    ),
  )
  expect(outcomes).toEqual([
    { value: 11 },
    {
      code: 'INVALID_PAYLOAD',
      message: expect.stringContaining('payload.a'),
      data: { issues: [{ path: ['a'], message: expect.any(String) }] },
    },
    { value: { when: new Date(0) } },
  ])
})

test('each late listener gets a retained event at once, also after a reload', async ({ main, open }) => {
  const page = await open()
  await main(async () => {
    for (const value of [1, 2]) await bridge.invoke('cpp:emit', { name: 'level', value })
    await bridge.send('app:theme', 'dark')
  })
  for (let load = 0; load < 2; load++) {
    const heard = await page.evaluate(async () => {
      const next = (channel) => new Promise((resolve) => ipc.onReceived(channel, resolve))
      return [await next('cpp:level'), await next('cpp:level'), await next('app:theme')]
    })
    expect(heard).toEqual([2, 2, 'dark'])
    await page.reload()
  }
})

test('on a handlers endpoint, main and a page talk to each other and never a page to a page', async ({
  main,
  open,
  windowOf,
}) => {
  const [page, other] = [await open(), await open()]
  await main(
    () => void (globalThis.note = new Promise((resolve) => bridge.onReceived('app:note', (...args) => resolve(args)))),
  )
  await other.evaluate(() => {
    window.overheard = []
    ipc.onReceived('app:note', (value) => overheard.push(value))
    ipc.onInvoked('app:title', () => document.title)
    return ipc.status('app')
  })
  const id = await (await windowOf(page)).evaluate((win) => win.webContents.id)
  expect(await page.evaluate(() => (ipc.send('app:note', 'hi'), ipc.invoke('app:sender')))).toBe(id)
  expect(await main(() => note)).toEqual(['hi', { from: id }])
  expect(await main(() => bridge.invoke('app:title'))).toBe('app')
  expect(await page.evaluate(() => outcome(ipc.invoke('app:title')))).toMatchObject({ code: 'UNKNOWN_CHANNEL' })
  expect(await other.evaluate(() => overheard)).toEqual([])
})

test('C++ reads a stream that the page produces, and its leaving runs the clean-up', async ({ open }) => {
  const page = await open()
  const seen = await page.evaluate(async () => {
    const cleaned = Promise.withResolvers()
    client.onInvoked('cpp:numbers', async function* () {
      try {
        for (let n = 0; ; n++) yield n
      } finally {
        cleaned.resolve('cleaned')
      }
    })
    return [await client.invoke('cpp:collect', { name: 'numbers', limit: 3 }), await cleaned.promise]
  })
  expect(seen).toEqual([[0, 1, 2], 'cleaned'])
})
