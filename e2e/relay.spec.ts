import { expect, test } from './support/test.js'

test.beforeEach(({ main, cpp }) => main((command) => start({ endpoints: { cpp: { spawn: { command } } } }), cpp))

const running = (main) => main(async () => (await bridge.invoke('cpp:stats')).running)

test('windows that call at once get only their own results', async ({ open }) => {
  const pages = [await open(), await open()]
  const burst = (page, who) =>
    page.evaluate((who) => {
      const call = (n) => (n % 2 ? ipc : client).invoke('cpp:sleep', { ms: n % 3, tag: `${who} ${n}` })
      return Promise.all(Array.from({ length: 200 }, (_, n) => call(n)))
    }, who)
  expect(await Promise.all(pages.map(burst))).toEqual(
    [0, 1].map((who) => Array.from({ length: 200 }, (_, n) => `${who} ${n}`)),
  )
})

test("a helper calls the page in the middle of the page's own call", async ({ open }) => {
  const page = await open()
  const result = await page.evaluate(() => {
    ipc.onInvoked('cpp:double', async (n, context) => ({ context, sum: await ipc.invoke('cpp:add', { a: n, b: n }) }))
    return ipc.invoke('cpp:ask', { name: 'double', input: 21 })
  })
  expect(result).toEqual({ context: { from: 1 }, sum: 42 })
})

test("main's handler answers first, else the newest page's", async ({ main, open }) => {
  const ask = () => main(() => bridge.invoke('cpp:ask', { name: 'who' }).catch(({ code }) => code))
  const answerIn = (page, who) =>
    page.evaluate(async (who) => {
      window.off = ipc.onInvoked('cpp:who', () => who)
      await ipc.status('cpp')
    }, who)
  const withdraw = (page) => page.evaluate(() => (off(), ipc.status('cpp')))
  const [older, newer] = [await open(), await open()]
  expect(await ask()).toBe('UNKNOWN_CHANNEL')
  await main(() => void (globalThis.off = bridge.onInvoked('cpp:who', () => 'main')))
  await answerIn(older, 'older')
  await answerIn(newer, 'newer')
  expect(await ask()).toBe('main')
  await main(() => off())
  expect(await ask()).toBe('newer')
  await older.evaluate(async () => {
    window.offSecond = ipc.onInvoked('cpp:who', () => 'older, again')
    await ipc.status('cpp')
  })
  expect(await ask()).toBe('older, again')
  await older.evaluate(() => (offSecond(), ipc.status('cpp')))
  expect(await ask()).toBe('newer')
  await withdraw(newer)
  expect(await ask()).toBe('older')
  await withdraw(older)
  expect(await ask()).toBe('UNKNOWN_CHANNEL')
})

test('events go only to documents that listen, and stop with the last listener', async ({ main, open }) => {
  const [listening, deaf] = [await open(), await open()]
  await deaf.evaluate(() => ipc.status('cpp'))
  await main(() => {
    globalThis.deliveries = []
    bridge.onTrace(({ kind, document }) => kind === 'event' && deliveries.push(document !== undefined))
  })
  const heard = await listening.evaluate(async () => {
    const heard = []
    const offFirst = ipc.onReceived('cpp:tick', (value, { from }) => heard.push(['first', value, from]))
    const offSecond = ipc.onReceived('cpp:tick', (value) => heard.push(['second', value]))
    await ipc.invoke('cpp:emit', { name: 'tick', value: 1 })
    offFirst()
    await ipc.invoke('cpp:emit', { name: 'tick', value: 2 })
    offSecond()
    await ipc.invoke('cpp:emit', { name: 'tick', value: 3 })
    return heard
  })
  expect(heard).toEqual([
    ['first', 1, 1],
    ['second', 1],
    ['second', 2],
  ])
  expect(await main(() => deliveries)).toEqual([true, true, false])
})

test('a listener that throws is reported, and the others still hear', async ({ open }) => {
  const page = await open()
  const seen = await page.evaluate(async () => {
    const seen = []
    ipc.onError(({ name, message }) => seen.push([name, message]))
    ipc.onReceived('cpp:tick', () => {
      throw new Error('clumsy')
    })
    ipc.onReceived('cpp:tick', (value) => seen.push(value))
    await ipc.invoke('cpp:emit', { name: 'tick', value: 'heard' })
    return seen
  })
  expect(seen).toEqual([['IpcError', expect.stringContaining('clumsy')], 'heard'])
})

for (const api of ['ipc', 'client']) {
  test(`what ${api} sends arrives in order, large among small`, async ({ open }) => {
    const page = await open()
    const sizes = [1, 3_000_000, 2, 200_000, 3, 0, 131_072, 4]
    const arrived = await page.evaluate(
      ([api, sizes]) =>
        new Promise((resolve) => {
          const arrived = []
          window[api].onReceived('cpp:noted', (text) => arrived.push(text.length) === sizes.length && resolve(arrived))
          for (const size of sizes) window[api].send('cpp:note', 'é'.repeat(size))
        }),
      [api, sizes],
    )
    expect(arrived).toEqual(sizes)
  })
}

test('a payload is taken at the call, even before the link is open', async ({ open }) => {
  const page = await open()
  const echoed = await page.evaluate(async () => {
    const echoed = []
    const client = await freshClient()
    for (let round = 0; round < 2; round++) {
      const value = { n: 1, bytes: new Uint8Array([1]) }
      const call = client.invoke('cpp:echo', value)
      value.n = value.bytes[0] = 2
      echoed.push(await call.then(({ n, bytes }) => [n, bytes[0]]))
    }
    return echoed
  })
  expect(echoed).toEqual([
    [1, 1],
    [1, 1],
  ])
})

const ENDINGS = {
  reload: (win) => win.webContents.reload(),
  navigation: (win) => void win.loadURL(win.webContents.getURL().replace('index.html', 'sub/index.html')),
  'a failed navigation': (win) =>
    void win.loadURL(win.webContents.getURL().replace('index', 'missing')).catch(() => {}),
  close: (win) => win.close(),
  'a renderer crash': (win) => void process.kill(win.webContents.getOSProcessId(), 'SIGKILL'),
}

for (const [ending, end] of Object.entries(ENDINGS)) {
  test(`${ending} releases the document's calls, streams, listeners and handlers`, async ({
    main,
    open,
    withWindow,
  }) => {
    const [page, survivor] = [await open(), await open()]
    await page.evaluate(async () => {
      ipc.invoke('cpp:sleep', { ms: 1e6 })
      client.invoke('cpp:sleep', { ms: 1e6 })
      await client.stream('cpp:count', {}).next()
      ipc.onReceived('cpp:tick', () => {})
      window.asked = new Promise((resolve) => ipc.onInvoked('cpp:never', () => new Promise(() => resolve())))
      await ipc.status('cpp')
    })
    await main(() => void (globalThis.question = bridge.invoke('cpp:ask', { name: 'never' }).catch(({ code }) => code)))
    await page.evaluate(() => asked)
    await expect.poll(() => running(main)).toBe(3)

    await withWindow(page, end)

    expect(await main(() => question)).toBe('REMOTE_DISCONNECT')
    await expect.poll(() => running(main)).toBe(0)
    const left = await main(async () => {
      const documents = []
      bridge.onTrace(({ kind, document }) => kind === 'event' && documents.push(document ?? 'nobody'))
      await bridge.invoke('cpp:emit', { name: 'tick' })
      return { documents, handler: await bridge.invoke('cpp:ask', { name: 'never' }).catch(({ code }) => code) }
    })
    expect(left).toEqual({ documents: ['nobody'], handler: 'UNKNOWN_CHANNEL' })
    expect(await survivor.evaluate(() => ipc.invoke('cpp:echo', 'alive'))).toBe('alive')
  })
}

for (const api of ['ipc', 'client']) {
  test(`a send arrives though it is ${api}'s first use, and the window closes at once`, async ({ main, open }) => {
    await main(() => void (globalThis.noted = new Promise((resolve) => bridge.onReceived('cpp:noted', resolve))))
    const page = await open()
    // Through a link of its own, which main answers after the two that opened with the page.
    await page.evaluate(async () => (await freshClient()).status('cpp'))
    await page.evaluate((api) => void setTimeout(() => (window[api].send('cpp:note', 'last'), close())), api)
    expect(await main(() => noted)).toBe('last')
  })
}

test('a send that waits for its helper outlives the document', async ({ main, open, cpp }) => {
  await main(async (command) => {
    await bridge.close()
    globalThis.bridge = lib.createBridge({ endpoints: { cpp: { spawn: { command } } } })
    globalThis.noted = []
    bridge.onReceived('cpp:noted', (value) => noted.push(value))
  }, cpp)
  const page = await open()
  await page.evaluate(() => (ipc.send('cpp:note', 'kept'), ipc.status('cpp')))
  await page.reload()
  await main(() => bridge.listen())
  await expect.poll(() => main(() => noted)).toEqual(['kept'])
})

test('a late result never reaches the next document', async ({ main, open }) => {
  await main(async () => {
    await bridge.close()
    globalThis.answers = []
    await start({ endpoints: { app: { handlers: { wait: () => new Promise((resolve) => answers.push(resolve)) } } } })
  })
  const page = await open()
  for (const count of [1, 2]) {
    await page.reload()
    await page.evaluate(() => void (window.call = ipc.invoke('app:wait')))
    await expect.poll(() => main(() => answers.length)).toBe(count)
  }
  await main(() => answers.forEach((answer, index) => answer(index === 0 ? 'old' : 'new')))
  expect(await page.evaluate(() => call)).toBe('new')
})

test('routing within the page, or a navigation that is called off, releases nothing', async ({
  main,
  open,
  withWindow,
}) => {
  const page = await open()
  await page.evaluate(() => {
    window.ticks = []
    ipc.onReceived('cpp:tick', (value) => ticks.push(value))
    ipc.onInvoked('cpp:hold', () => new Promise((resolve) => (window.answer = resolve)))
    window.call = ipc.invoke('cpp:ask', { name: 'hold' })
  })
  await page.waitForFunction(() => window.answer)
  await withWindow(page, ({ webContents }) => {
    globalThis.stopped = new Promise((resolve) =>
      webContents.once('will-navigate', (event) => resolve(event.preventDefault())),
    )
  })
  await page.evaluate(() => {
    location.hash = '#/settings'
    history.pushState({}, '', '/elsewhere?tab=2')
    document.body.append(document.createElement('iframe'))
    location.href = 'about.html'
  })
  await main(() => stopped)
  const inPage = (source) =>
    withWindow(page, ({ webContents }, source) => webContents.executeJavaScript(source), source)
  // This link opens only now, under the rewritten URL.
  await inPage(`freshClient().then((client) => client.invoke('cpp:emit', { name: 'tick', value: 7 }))`)
  expect(await inPage(`answer('kept'), call`)).toBe('kept')
  expect(await inPage('ticks')).toEqual([7])
})

test('a call from the first line of a page works on every load', async ({ open }) => {
  const page = await open()
  for (let load = 0; load < 10; load++) {
    await page.goto(new URL('early.html', page.url()).href)
    expect(await page.evaluate(() => window.early)).toBe('early')
  }
})

test('closing the bridge fails what the page has pending, and says why', async ({ main, open }) => {
  const page = await open()
  await page.evaluate(
    () => void (window.calls = [ipc, client].map((api) => outcome(api.invoke('cpp:sleep', { ms: 1e6 })))),
  )
  await expect.poll(() => running(main)).toBe(2)
  await main(() => bridge.close())
  expect(await page.evaluate(() => Promise.all(calls))).toMatchObject([
    { code: 'LOCAL_DISCONNECT' },
    { code: 'LOCAL_DISCONNECT' },
  ])
  await expect
    .poll(() => page.evaluate(() => outcome(ipc.invoke('cpp:echo'))))
    .toMatchObject({ code: 'FORBIDDEN', message: expect.stringContaining('createBridge') })
})

test('traces give both promise IDs, and payloads only on request', async ({ main, open }) => {
  const page = await open()
  await main(async () => {
    await bridge.invoke('cpp:echo')
    await bridge.invoke('cpp:echo')
    globalThis.records = { plain: [], full: [] }
    bridge.onTrace((record) => records.plain.push(record))
    bridge.onTrace((record) => records.full.push(record), { payloads: true })
  })
  await page.evaluate(() => {
    ipc.onInvoked('cpp:shout', (text) => text.toUpperCase())
    return ipc.invoke('cpp:ask', { name: 'shout', input: 'é' })
  })
  const { plain, full } = await main(() => records)
  const common = {
    kind: 'call',
    document: expect.any(Number),
    peer: 1,
    outcome: 'ok',
    resultBytes: 4,
    time: expect.any(Number),
    durationMs: expect.any(Number),
  }
  expect(plain).toEqual([
    { ...common, channel: 'cpp:shout', from: 'helper', documentPromiseId: 1, peerPromiseId: 1, bytes: 4 },
    { ...common, channel: 'cpp:ask', from: 'page', documentPromiseId: 2, peerPromiseId: 3, bytes: 29 },
  ])
  expect(full).toMatchObject([
    { payload: 'é', result: 'É' },
    { payload: { name: 'shout', input: 'é' }, result: 'É' },
  ])
})

test('a send that outlives its document and then fails is reported in main', async ({ main, open }) => {
  await main(async () => {
    await bridge.close()
    await start({ endpoints: { absent: { transport: lib.pipe(`e2e-absent-${process.pid}`), format: 'text' } } })
  })
  const page = await open()
  await page.evaluate(() => (ipc.send('absent', 'unheard'), ipc.status('absent')))
  await page.reload()
  await main(() => bridge.close())
  expect(await main(() => errors)).toEqual([{ code: 'LOCAL_DISCONNECT', message: expect.stringContaining('absent') }])
})

test("window.ipc lives in the page's world, whatever the CSP", async ({ open }) => {
  const policy = "default-src 'none'; require-trusted-types-for 'script'"
  const page = await open({ url: `data:text/html,<meta http-equiv="Content-Security-Policy" content="${policy}">` })
  expect(await page.evaluate(() => Object.values(ipc).join())).not.toContain('[native code]')
  expect(await page.evaluate(() => ipc.invoke('cpp:echo', 'strict'))).toBe('strict')
  await expect(page.evaluate(() => ipc.onReceived('cpp:tick', 'no function'))).rejects.toThrow('must be a function')
})
