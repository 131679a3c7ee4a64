import { SERVERS, startServers, statsOf } from './support/servers.js'
import { expect, test } from './support/test.js'

for (const [endpoint, server] of Object.entries(SERVERS)) {
  test.describe(server, () => {
    for (const [unit, size, window] of [
      ['items', 0, 64],
      ['bytes', 300_000, 4],
      ['two items that each fill it', 1_100_000, 2],
    ] as const) {
      test(`a slow reader holds an endless producer to a window of ${unit}`, async ({ main, open, cpp }) => {
        await startServers(main, cpp)
        const page = await open()
        const produced = async () => (await statsOf(main, endpoint)).produced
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
        await expect.poll(() => statsOf(main, endpoint)).toMatchObject({ cleanups: 1, running: 0 })
      })
    }

    test('items larger than the queue limit all reach a page that is busy between them', async ({
      main,
      open,
      cpp,
    }) => {
      await startServers(main, cpp, { maxQueuedBytes: 100_000 })
      const page = await open()
      const seen = await page.evaluate(async (endpoint) => {
        const seen = []
        for await (const { n, pad } of client.stream(`${endpoint}:count`, { to: 8, size: 6e6 })) {
          seen.push(pad === 'x'.repeat(6e6) && n)
          for (const until = performance.now() + (n % 3) * 100; performance.now() < until;);
        }
        return seen
      }, endpoint)
      expect(seen).toEqual([0, 1, 2, 3, 4, 5, 6, 7])
    })

    test('a stream ends, or fails after the items before the error', async ({ main, open, cpp }) => {
      await startServers(main, cpp)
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

test('C++ reads a stream that the page produces, and its leaving runs the clean-up', async ({ main, open, cpp }) => {
  await startServers(main, cpp)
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
