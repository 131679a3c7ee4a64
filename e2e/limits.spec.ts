import fc from 'fast-check'
import { expect, test } from './support/test.js'

/** Gives the page `rawLink()`: a port to main with none of our code in front of it. */
const addRawLink = (page) =>
  page.evaluate(() => {
    window.rawLink = (version = '3') =>
      new Promise((resolve) => {
        const ticket = `electron-native-ipc:open:${Math.random()}`
        visualViewport.addEventListener(ticket, ({ ports: [port], data }) => resolve(port ?? data.refusal), {
          once: true,
        })
        visualViewport.dispatchEvent(
          new MessageEvent('electron-native-ipc:open', { data: ticket, lastEventId: version }),
        )
      })
    /** Posts a batch, and resolves with the code of the first error or refusal, or with the first result. */
    window.exchange = (port, batch) =>
      new Promise((resolve) => {
        port.onmessage = ({ data }) => data.length > 2 && resolve(data[2] === 7 ? data[7] : JSON.parse(data[7]).code)
        port.postMessage(batch)
      })
  })

test('main checks each message itself, whatever the page skipped', async ({ main, open, cpp }) => {
  await main((command) => start({ endpoints: { cpp: { spawn: { command }, maxMessageBytes: 1000 } } }), cpp)
  const page = await open({ attach: { allow: ['cpp:echo'] } })
  await addRawLink(page)
  const answers = await page.evaluate(async () => {
    const port = await rawLink()
    const answers = []
    const messages = [
      [5, 'cpp:echo', '1'],
      [5, 'cpp:pid', ''],
      [35, 'cpp:tick', ''],
      [37, 'cpp:who', ''],
      [5, 'cpp:echo', `"${'é'.repeat(600)}"`],
    ]
    for (const [kind, channel, payload] of messages)
      answers.push(await exchange(port, [0, 0, kind, 1, channel, 0, -1, payload]))
    const more = await Promise.all(Array.from({ length: 8 }, () => rawLink()))
    return [...answers, (await rawLink('0')).code, more.at(-1).code]
  })
  expect(answers).toEqual(['1', 'FORBIDDEN', 'FORBIDDEN', 'FORBIDDEN', 'TOO_LARGE', 'PROTOCOL', 'BUSY'])
})

test('a malformed message to main gets a coded error, and harms no other link', async ({ main, open }) => {
  await main(() => start({ endpoints: { app: { handlers: { echo: (value) => value } } } }))
  const page = await open()
  await addRawLink(page)
  const valid = [0, 0, 5, 1, 'app:echo', 0, -1, '1']
  const notSlot = fc.oneof(
    fc.constantFrom(null, undefined, true, NaN, 1.5, -2, 2 ** 31, 1n, new Date(0)),
    fc.object({ maxDepth: 1, key: fc.constantFrom('length', 'a', '0') }),
    fc.array(fc.jsonValue({ maxDepth: 0 }), { minLength: 1 }),
  )
  const damaged = fc.oneof(
    fc.tuple(fc.nat(7), notSlot).map(([index, value]) => valid.with(index, value)),
    fc
      .integer({ min: 0, max: 7 })
      .filter((length) => length !== 2)
      .map((length) => valid.slice(0, length)),
    fc.constantFrom(0, 1, 2, 4, 12, 13, 31, 39, 40, 41, 42, 43).map((kind) => valid.with(2, kind)),
    fc.constantFrom(
      valid.with(0, 1e6),
      valid.with(3, 0),
      valid.with(4, 'x'.repeat(2000)),
      valid.with(7, 9),
      [0, 0, 1, 0, undefined],
      [0, 0, 1, 0, 'text'],
    ),
    fc.string(),
    fc.integer(),
  )
  const batches = fc.sample(damaged, { seed: 20_261, numRuns: 300 })
  const payloads = fc.sample(
    fc.string({ unit: fc.constantFrom('{', '"', '\0', ']', 'x', '\\') }).map((text) => `{${text}`),
    { seed: 20_262, numRuns: 100 },
  )
  const codes = await page.evaluate(
    async ([batches, payloads, valid]) => {
      const codes = []
      for (const batch of batches) codes.push(await exchange(await rawLink(), batch))
      const port = await rawLink()
      for (const payload of payloads) codes.push(await exchange(port, valid.with(7, payload)))
      return codes
    },
    [batches, payloads, valid],
  )
  expect(codes).toEqual([...batches.map(() => 'PROTOCOL'), ...payloads.map(() => 'INVALID_PAYLOAD')])
  expect(await main(() => errors.map(({ code }) => code))).toEqual(batches.map(() => 'PROTOCOL'))
  expect(await page.evaluate(() => ipc.invoke('app:echo', 'fine'))).toBe('fine')
})

test('size, depth and pending calls are limited in both directions, for that call only', async ({
  main,
  open,
  cpp,
}) => {
  await main((command) => {
    const app = { handlers: { text: (size) => 'x'.repeat(size) } }
    return start({
      endpoints: { cpp: { spawn: { command } }, app },
      maxMessageBytes: 200_000,
      maxDepth: 8,
      maxPendingCalls: 20,
    })
  }, cpp)
  const page = await open()
  const codes = await page.evaluate(async () => {
    const nested = (depth) => (depth === 0 ? 0 : [nested(depth - 1)])
    ipc.onInvoked('cpp:large', () => 'é'.repeat(150_000))
    const calls = [
      ipc.invoke('cpp:echo', 'é'.repeat(150_000)),
      ipc.send('cpp:note', 'x'.repeat(300_000)),
      ipc.invoke('cpp:text', 300_000),
      ipc.invoke('app:text', 210_000),
      ipc.invoke('cpp:ask', { name: 'large' }),
      ipc.invoke('cpp:echo', nested(9)),
      ipc.invoke('cpp:nest', 9),
      ipc.invoke('cpp:echo', nested(8)),
    ]
    const codes = (await Promise.all(calls.map(outcome))).map(({ code }) => code ?? 'ok')
    for (let n = 0; n < 20; n++) client.invoke('cpp:sleep', { ms: 1e6 }).catch(() => {})
    return [...codes, (await outcome(client.invoke('cpp:echo'))).code]
  })
  expect(codes).toEqual([...Array(5).fill('TOO_LARGE'), 'INVALID_PAYLOAD', 'INVALID_PAYLOAD', 'ok', 'BUSY'])
  expect(await main(() => bridge.status('cpp'))).toMatchObject({ state: 'connected', restarts: 0 })
})

test('a small call to another endpoint passes a large one', async ({ main, open, bare }) => {
  await main(
    (command) =>
      start({
        endpoints: { large: { format: 'bytes', spawn: { command } }, app: { handlers: { echo: (value) => value } } },
      }),
    bare,
  )
  const page = await open()
  const order = await page.evaluate(async () => {
    const order = []
    await client.invoke('large')
    await Promise.all([
      client.send('large', new Uint8Array(16 * 1024 * 1024)).then(() => order.push('large')),
      client.invoke('app:echo').then(() => order.push('small')),
    ])
    return order
  })
  expect(order).toEqual(['small', 'large'])
})

test('every limit may be Infinity', async ({ main, open, cpp }) => {
  await main((command) => {
    const names = ['maxMessageBytes', 'maxQueuedBytes', 'maxPendingCalls', 'timeoutMs', 'maxDepth']
    return start({ endpoints: { cpp: { spawn: { command } } }, ...Object.fromEntries(names.map((n) => [n, Infinity])) })
  }, cpp)
  const page = await open()
  const lengths = await page.evaluate(() =>
    Promise.all([ipc, client].map(async (api) => (await api.invoke('cpp:echo', [new Uint8Array(1e6)]))[0].length)),
  )
  expect(lengths).toEqual([1e6, 1e6])
})
