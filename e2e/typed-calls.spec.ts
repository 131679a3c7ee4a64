import { SERVERS, startServers, statsOf } from './support/servers.js'
import { expect, test } from './support/test.js'

test.beforeEach(({ main, cpp }) => startServers(main, cpp))

for (const [endpoint, server] of Object.entries(SERVERS)) {
  test.describe(server, () => {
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
      const running = async () => (await statsOf(main, endpoint)).running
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
  })
}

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

test('on a handlers endpoint, main and a page talk to each other and never a page to a page', async ({
  main,
  open,
  withWindow,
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
  const id = await withWindow(page, (win) => win.webContents.id)
  expect(await page.evaluate(() => (ipc.send('app:note', 'hi'), ipc.invoke('app:sender')))).toBe(id)
  expect(await main(() => note)).toEqual(['hi', { from: id }])
  expect(await main(() => bridge.invoke('app:title'))).toBe('app')
  expect(await page.evaluate(() => outcome(ipc.invoke('app:title')))).toMatchObject({ code: 'UNKNOWN_CHANNEL' })
  expect(await other.evaluate(() => overheard)).toEqual([])
})
