import { once } from 'node:events'
import { mkdirSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, test } from './support/test.js'

const fileUrl = (path) => pathToFileURL(resolve('e2e/fixtures', path)).href
const forbidden = (fix) => ({ name: 'IpcError', code: 'FORBIDDEN', message: expect.stringContaining(fix) })

/** Two origins on loopback. */
const servers = [0, 1].map(() =>
  createServer((request, response) => {
    if (request.url === '/sandboxed') response.setHeader('Content-Security-Policy', 'sandbox allow-scripts')
    response.setHeader('Content-Type', 'text/html').end('<title>served</title>')
  }),
)
const origin = (index) => `http://127.0.0.1:${servers[index].address().port}`

test.beforeAll(() => Promise.all(servers.map((server) => once(server.listen(0, '127.0.0.1'), 'listening'))))
test.afterAll(() => servers.forEach((server) => server.close().closeAllConnections()))
test.beforeEach(({ main, cpp }) =>
  main(
    (command) => start({ endpoints: { cpp: { spawn: { command } }, app: { handlers: { secret: () => 'secret' } } } }),
    cpp,
  ),
)

const call = (frame) => frame.evaluate(() => ipc.invoke('cpp:echo', 'in').catch((error) => error))

/** Every verb is refused, and an event that main sees does not reach the frame. */
async function expectShutOut(frame, main, fix) {
  const refusals = await frame.evaluate(async () => {
    window.heard = []
    const reported = new Promise((resolve) => ipc.onError(resolve))
    ipc.onReceived('cpp:tick', (value) => heard.push(value))
    ipc.onInvoked('cpp:who', () => 'intruder')
    const calls = [ipc.invoke('cpp:echo'), ipc.send('cpp:note'), ipc.broadcast('cpp:note'), ipc.status('cpp')]
    return Promise.all([reported, ...calls.map((promise) => promise.catch((error) => error))])
  })
  expect(refusals).toMatchObject(Array(5).fill(forbidden(fix)))
  const answer = await main(async () => {
    await bridge.invoke('cpp:emit', { name: 'tick', value: 'private' })
    return bridge.invoke('cpp:ask', { name: 'who' }).catch(({ code }) => code)
  })
  expect(answer).toBe('UNKNOWN_CHANNEL')
  expect(await frame.evaluate(() => ipc.status('cpp').catch(() => heard))).toEqual([])
}

test('a window that is not attached is shut out', async ({ main, open }) => {
  const page = await open({ attach: false })
  await expectShutOut(page, main, 'bridge.attach(win.webContents)')
  expect(await page.evaluate(() => outcome(client.invoke('cpp:echo')))).toMatchObject({ code: 'FORBIDDEN' })
})

test('a subframe is shut out, even with the preload and the same origin', async ({ main, open }) => {
  const page = await open({ url: origin(0), webPreferences: { nodeIntegrationInSubFrames: true } })
  await page.evaluate(
    () =>
      new Promise((onload) =>
        document.body.append(Object.assign(document.createElement('iframe'), { src: '/inner', onload })),
      ),
  )
  await expectShutOut(page.frames()[1], main, 'main frame')
  expect(await call(page)).toBe('in')
})

test('a page from another origin is shut out, and the first is let in again', async ({ main, open }) => {
  const page = await open({ url: origin(0) })
  await page.goto(origin(1))
  await expectShutOut(page, main, `${origin(1)} may not use the bridge. Add it to origins`)
  await page.goto(`${origin(0)}/other/path`)
  expect(await call(page)).toBe('in')
  await page.goto(`${origin(0)}/sandboxed`)
  expect(await call(page)).toMatchObject(forbidden('sandbox'))
})

test('a file outside the first folder is shut out, whatever it rewrites its URL to', async ({ main, open }) => {
  const page = await open()
  await page.goto(fileUrl('app/sub/index.html'))
  expect(await call(page)).toBe('in')
  for (const url of [
    fileUrl('elsewhere/index.html'),
    fileUrl('application/index.html'),
    'data:text/html,hello',
    'about:blank',
  ]) {
    await page.goto(url)
    await expectShutOut(page, main, 'origins')
  }
  await page.goto(fileUrl('elsewhere/index.html'))
  await page.evaluate((url) => history.replaceState({}, '', url), fileUrl('app/index.html'))
  expect(await call(page)).toMatchObject(forbidden('origins'))
})

test('origins replaces the default', async ({ open }) => {
  const page = await open({ attach: { origins: [origin(1), fileUrl('elsewhere')] } })
  expect(await call(page)).toMatchObject(forbidden('origins'))
  for (const url of [`${origin(1)}/page`, fileUrl('elsewhere/index.html')]) {
    await page.goto(url)
    expect(await call(page)).toBe('in')
  }
})

test('a listed folder may have any name', async ({ open }, { outputDir }) => {
  const names = ['a b', 'üñ日本', '100%', 'a%20b', 'c#', ...(process.platform === 'win32' ? [] : ['a?b', 'a\\b'])]
  const urlOf = (...parts) => pathToFileURL(join(outputDir, ...parts)).href
  const page = await open({ attach: { origins: names.map((name) => urlOf(name)) } })
  for (const name of [...names, '.']) {
    mkdirSync(join(outputDir, name), { recursive: true })
    writeFileSync(join(outputDir, name, 'index.html'), '<title>x</title>')
    await page.goto(urlOf(name, 'index.html'))
    expect(await call(page), name).toEqual(name === '.' ? forbidden('origins') : 'in')
  }
})

test('a window that is attached late is held to what it loaded', async ({ open, withWindow }) => {
  const page = await open({ attach: false })
  await page.evaluate(() => history.pushState({}, '', '/settings'))
  await withWindow(page, (win) => void bridge.attach(win.webContents))
  expect(await call(page)).toBe('in')
  await page.goto(fileUrl('elsewhere/index.html'))
  expect(await call(page)).toMatchObject(forbidden('origins'))
})

test('a popup is shut out until it is attached itself', async ({ electron, open, withWindow }) => {
  const page = await open()
  await withWindow(page, ({ webContents }) => {
    const webPreferences = { preload: require.resolve('electron-native-ipc/preload-script'), spellcheck: false }
    webContents.setWindowOpenHandler(() => ({ action: 'allow', overrideBrowserWindowOptions: { webPreferences } }))
  })
  const openPopup = async () => {
    const [popup] = await Promise.all([electron.waitForEvent('window'), page.evaluate(() => void open('early.html'))])
    await popup.waitForFunction(() => 'early' in window)
    return popup.evaluate(() => early.catch((error) => error))
  }
  expect(await openPopup()).toMatchObject(forbidden('not attached'))
  await withWindow(
    page,
    (win) => void win.webContents.on('did-create-window', (popup) => bridge.attach(popup.webContents)),
  )
  expect(await openPopup()).toBe('early')
})

test('a custom scheme is held to its host', async ({ main, open }) => {
  await main(() =>
    require('electron').protocol.handle(
      'bundle',
      () => new Response('<title>x</title>', { headers: { 'content-type': 'text/html' } }),
    ),
  )
  const page = await open({ url: 'bundle://ours/index.html' })
  expect(await call(page)).toBe('in')
  await page.goto('bundle://theirs/index.html')
  expect(await call(page)).toMatchObject(forbidden('bundle://theirs'))
})

test('allow admits the listed channels and no others', async ({ open }) => {
  const page = await open({ attach: { allow: ['cpp:echo', 'cpp:emit', 'cpp:tick', 'cpp:ask'] } })
  const seen = await page.evaluate(async () => {
    const [heard, reported] = [[], []]
    client.onError(({ code, message }) => reported.push(`${code} ${message.split(' ')[0]}`))
    for (const name of ['tick', 'tock']) client.onReceived(`cpp:${name}`, () => heard.push(name))
    client.onInvoked('cpp:who', () => 'me')
    client.onConnect('app', () => {})
    for (const name of ['tick', 'tock']) await client.invoke('cpp:emit', { name })
    const calls = [
      client.invoke('cpp:add', {}),
      client.stream('cpp:count', {}).next(),
      ipc.invoke('app:secret'),
      ipc.invoke('missing:name'),
      ipc.send('cpp:note'),
      ipc.status('app'),
      ipc.invoke('cpp:ask', { name: 'who' }),
      ipc.status('cpp').then(({ state }) => state),
    ]
    return { heard, reported: reported.toSorted(), outcomes: await Promise.all(calls.map(outcome)) }
  })
  expect(seen).toMatchObject({
    heard: ['tick'],
    reported: ['FORBIDDEN app:connect:', 'FORBIDDEN cpp:tock:', 'FORBIDDEN cpp:who:'],
    outcomes: [
      ...Array(6).fill({ code: 'FORBIDDEN', message: expect.stringContaining('Add it to allow') }),
      { code: 'UNKNOWN_CHANNEL' },
      { value: 'connected' },
    ],
  })
  const wide = await open({ attach: { allow: ['app:*'] } })
  expect(await wide.evaluate(() => ipc.invoke('app:secret'))).toBe('secret')
  expect(await call(wide)).toMatchObject(forbidden('allow'))
})

test('detaching fails what is pending, and attaching again brings the listeners back', async ({
  main,
  open,
  withWindow,
}) => {
  const page = await open()
  await page.evaluate(async () => {
    window.heard = []
    ipc.onError(() => {})
    ipc.onReceived('cpp:tock', (value) => heard.push(value))
    window.pending = outcome(ipc.invoke('cpp:sleep', { ms: 1e6 }))
    await ipc.status('cpp')
  })
  await withWindow(page, (win) => win.detach())
  expect(await page.evaluate(() => pending)).toMatchObject({
    code: 'FORBIDDEN',
    message: expect.stringContaining('detached'),
  })
  await expect.poll(() => main(async () => (await bridge.invoke('cpp:stats')).running)).toBe(0)
  expect(await call(page)).toMatchObject(forbidden('not attached'))
  await withWindow(page, (win) => void bridge.attach(win.webContents))
  expect(await page.evaluate(() => ipc.invoke('cpp:emit', { name: 'tock', value: 1 }).then(() => heard))).toEqual([1])
})

test('attach names what is wrong with its arguments', async ({ main, open, withWindow }) => {
  const page = await open({ attach: false })
  const messages = await withWindow(page, (win) => {
    const attempt = (target, options?) => {
      try {
        return typeof bridge.attach(target, options)
      } catch ({ code, message }) {
        return `${code} ${message}`
      }
    }
    const bad = [
      { allow: ['*'] },
      { allow: ['cpp:a*'] },
      { allow: 'cpp:*' },
      { origins: ['localhost:5173'] },
      { origins: ['example.com:8080'] },
      { origins: ['https://*.example.com'] },
      { origins: ['file:///home/me/c#/app'] },
      { origin: [] },
    ]
    return [
      attempt(win),
      ...bad.map((options) => attempt(win.webContents, options)),
      attempt(win.webContents),
      attempt(win.webContents),
    ]
  })
  expect(messages).toEqual(
    [
      /win.webContents/,
      /only pattern/,
      /only pattern/,
      /array of strings/,
      /no URL/,
      /no URL/,
      /no patterns/,
      /pathToFileURL/,
      /no option "origin"/,
      /^function$/,
      /attached already/,
    ].map((pattern) => expect.stringMatching(pattern)),
  )
  expect(await main(() => errors)).toEqual([])
})

test('no Electron object reaches the page', async ({ open }) => {
  const page = await open()
  const seen = await page.evaluate(async () => {
    const seen = { members: Object.keys(ipc).sort(), globals: [typeof require, typeof process, typeof ipcRenderer] }
    seen.unsubscribe = typeof ipc.onReceived('cpp:tick', (...args) => (seen.received = args))
    ipc.onInvoked('cpp:who', (...args) => void (seen.invoked = args))
    await ipc.invoke('cpp:emit', { name: 'tick', value: 1 })
    await ipc.invoke('cpp:ask', { name: 'who', input: 2 })
    return seen
  })
  expect(seen).toEqual({
    members: [
      'broadcast',
      'invoke',
      'onConnect',
      'onDisconnect',
      'onError',
      'onInvoked',
      'onReceived',
      'onStatus',
      'send',
      'status',
    ],
    globals: ['undefined', 'undefined', 'undefined'],
    unsubscribe: 'function',
    received: [1, { from: 1 }],
    invoked: [2, { from: 1 }],
  })
})

test('createClient without the preload says how to add it', async ({ open }) => {
  const page = await open({ webPreferences: { preload: undefined } })
  expect(await page.evaluate(() => outcome(client.invoke('cpp:echo')))).toMatchObject({
    code: 'FORBIDDEN',
    message: expect.stringContaining('preload-script'),
  })
})
