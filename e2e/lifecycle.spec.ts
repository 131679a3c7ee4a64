import { once } from 'node:events'
import { isRunning } from '../test/support/running.js'
import { launchElectron } from './support/launch.js'
import { expect, FIXTURE_MAIN, NODE_HELPER, test } from './support/test.js'

/** A helper that returns each frame, so that an event comes back as it was written. */
const ECHO = `({ spawn: { command: process.execPath, args: ['-e', 'process.stdin.pipe(process.stdout)'],
  env: { ELECTRON_RUN_AS_NODE: '1' } }, transport: lib.stdio() })`

for (const api of ['ipc', 'client']) {
  test(`${api} sees an endpoint come, go and come back, with its listeners`, async ({ main, open, cpp }) => {
    await main(() => start({ endpoints: {} }))
    const page = await open({ attach: { allow: ['job/*'] } })
    await page.evaluate((api) => {
      window.api = window[api]
      window.seen = { states: [], started: 0, errors: [] }
      api = window.api
      api.onError(({ code }) => seen.errors.push(code))
      api.onStatus('job/a', ({ state }) => state !== 'idle' && seen.states.at(-1) !== state && seen.states.push(state))
      api.onReceived('job/a:started', () => seen.started++)
    }, api)
    const call = () => page.evaluate(() => outcome(api.invoke('job/a:pid')))
    for (const [round, spawn] of [{ command: cpp }, { script: NODE_HELPER, start: 'lazy' }].entries()) {
      expect(await call()).toMatchObject({ code: 'UNKNOWN_CHANNEL' })
      await main((spawn) => bridge.add('job/a', { spawn }), spawn)
      const { value: pid } = await call()
      await page.evaluate(() => void (window.pending = outcome(api.invoke('job/a:sleep', { ms: 1e6 }))))
      await expect.poll(() => page.evaluate(() => seen.started)).toBe(round + 1)
      await main(() => bridge.remove('job/a'))
      expect([await page.evaluate(() => pending), isRunning(pid)]).toMatchObject([{ code: 'LOCAL_DISCONNECT' }, false])
    }
    const life = ['waiting', 'connected', 'closed']
    expect(await page.evaluate(() => seen)).toEqual({ states: [...life, ...life], started: 2, errors: [] })
  })
}

test('an endpoint that comes back in another format misreads nothing, in either direction', async ({ main, open }) => {
  await main(async (echo) => {
    globalThis.become = async (format) => {
      await bridge.remove('x')
      await bridge.add('x', { ...eval(echo), format, retain: true })
    }
    await start({ endpoints: { x: { ...eval(echo), format: 'text', retain: true } } })
    globalThis.written = []
    bridge.onReceived('x', (value) => written.push(value))
  }, ECHO)
  const page = await open()
  await page.evaluate(async () => {
    window.heard = []
    client.onReceived('x', (value) => heard.push(value))
    await client.send('x', '[1]')
  })
  await expect.poll(() => page.evaluate(() => heard)).toEqual(['[1]'])

  // The page is held up by a request that main answers after the change, so it sends before it has heard of that.
  const url = await main(async () => {
    const server = require('node:http').createServer(async (_request, response) => {
      await become('json')
      response.writeHead(200, { 'access-control-allow-origin': '*', connection: 'close' }).end()
      server.close()
    })
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve))
    return `http://127.0.0.1:${server.address().port}`
  })
  const stale = await page.evaluate((url) => {
    const request = new XMLHttpRequest()
    request.open('GET', url, false)
    request.send()
    return outcome(client.send('x', '[2]'))
  }, url)
  expect(stale).toMatchObject({ code: 'LOCAL_DISCONNECT', message: expect.stringContaining('was replaced') })

  await page.evaluate(async () => {
    window.late = []
    client.onReceived('x', (value) => late.push(value))
    await client.send('x', '[3]')
    await client.send('x', [4])
  })
  await expect
    .poll(() => page.evaluate(() => ({ heard, late })))
    .toEqual({ heard: ['[1]', '[3]', [4]], late: ['[3]', [4]] })
  expect(await main(() => written)).toEqual(['[1]', '[3]', [4]])
})

test("a page's handler, and a larger limit, hold for an endpoint that is added later", async ({ main, open }) => {
  await main(() => start({ endpoints: {}, maxMessageBytes: 1000 }))
  const page = await open({ attach: { allow: ['later:*'] } })
  await page.evaluate(async () => {
    window.errors = []
    client.onError(({ code }) => errors.push(code))
    client.onInvoked('later:size', (text) => text.length)
    await outcome(client.status('later'))
  })
  const size = await main(async () => {
    await bridge.add('later', { handlers: { echo: (input) => input }, maxMessageBytes: 2e6 })
    return bridge.invoke('later:size', 'x'.repeat(1e6))
  })
  expect(size).toBe(1e6)
  expect(
    await page.evaluate(async () => [(await client.invoke('later:echo', 'x'.repeat(1e6))).length, errors]),
  ).toEqual([1e6, ['UNKNOWN_CHANNEL']])
  expect(await main(() => logs)).toMatchObject([
    { level: 'warning', message: expect.stringMatching(/"later".*spelling/) },
  ])
})

test('a family in allow admits its members and no other, and a page cannot add or stop', async ({ main, open }) => {
  await main(() => start({ endpoints: {} }))
  const page = await open({ attach: { allow: ['lsp/*', 'db/*:read'] } })
  await main(async () => {
    for (const name of ['lsp/a', 'lsp', 'lspx/a', 'db/a'])
      await bridge.add(name, { handlers: { read: () => 1, drop: () => 2 } })
  })
  const outcomes = await page.evaluate(() =>
    Promise.all(
      ['lsp/a:drop', 'db/a:read', 'db/a:drop', 'lsp:read', 'lspx/a:read', 'lsp/b:read'].map((channel) =>
        ipc.invoke(channel).catch(({ code }) => code),
      ),
    ),
  )
  expect(outcomes).toEqual([2, 1, 'FORBIDDEN', 'FORBIDDEN', 'FORBIDDEN', 'UNKNOWN_CHANNEL'])
  const verbs = ['add', 'remove', 'start', 'stop']
  expect(await page.evaluate((verbs) => verbs.filter((verb) => verb in ipc || verb in client), verbs)).toEqual([])
})

test('a page hears how its helper crashed, and never the address of one behind handlers', async ({
  main,
  open,
  cpp,
}) => {
  await main((command) => {
    const args = ['-e', 'console.error("at http://127.0.0.1:9/secret"); process.stdin.resume()']
    const spawn = { command: process.execPath, args, env: { ELECTRON_RUN_AS_NODE: '1' }, ready: /at (\S+)/ }
    const handlers = {
      fail: (_, { address }) => Promise.reject(new Error(`${address} says no, as does ${new URL(address).host}`)),
      hang: () => new Promise(() => {}),
    }
    return start({ endpoints: { cpp: { spawn: { command } }, web: { spawn: { ...spawn, restart: false }, handlers } } })
  }, cpp)
  const page = await open()
  expect(await page.evaluate(() => outcome(ipc.invoke('web:fail')))).toMatchObject({
    message: '<address> says no, as does <address>',
  })
  const pids = await page.evaluate(async () => {
    window.calls = Promise.all([outcome(ipc.invoke('cpp:sleep', { ms: 1e6 })), outcome(ipc.invoke('web:hang'))])
    return [await ipc.invoke('cpp:pid'), (await ipc.status('web')).pid]
  })
  for (const pid of pids) process.kill(pid, 'SIGKILL')
  const crash = { code: 'REMOTE_DISCONNECT', message: expect.stringMatching(/crashed.*SIGKILL/) }
  expect(await page.evaluate(() => calls)).toMatchObject([crash, crash])
  const failure = await page.evaluate(() => outcome(ipc.invoke('web:hang')))
  expect(failure).toMatchObject({ code: 'HELPER_FAILED', message: expect.stringContaining('at <address>') })
  expect(JSON.stringify([failure, await page.evaluate(() => ipc.status('web'))])).not.toContain('127.0.0.1')
})

test("1,000 cycles of add and remove leave main's heap flat, with a page that listens", async ({ main, open }) => {
  await main(() => start({ endpoints: {} }))
  const page = await open()
  await page.evaluate(async () => {
    window.count = 0
    client.onReceived('same/name:tick', () => count++)
    await outcome(client.status('same/name'))
  })
  const growth = await main(async () => {
    require('node:v8').setFlagsFromString('--expose-gc')
    const gc = require('node:vm').runInNewContext('gc')
    const heapAfter = async (from, to) => {
      for (let n = from; n < to; n++) {
        const name = n % 2 ? 'same/name' : `other/${n}`
        await bridge.add(name, { handlers: {} })
        if (n % 2) await bridge.send(`${name}:tick`)
        await bridge.remove(name)
      }
      gc()
      return process.memoryUsage().heapUsed
    }
    const warm = await heapAfter(0, 300)
    return (await heapAfter(300, 1300)) - warm
  })
  expect(growth).toBeLessThan(500_000)
  await expect.poll(() => page.evaluate(() => count)).toBe(650)
})

test("a quit waits for teardown, and a helper's output reaches the console of an app that is not packaged", async () => {
  const electron = await launchElectron({ args: [FIXTURE_MAIN] })
  const app = electron.process()
  let printed = ''
  app.stderr.on('data', (chunk) => (printed += chunk))
  const ended = once(app, 'close')
  await electron.evaluate(async ({ app }) => {
    await app.whenReady()
    const save =
      'process.stdin.on("data", (frame) => setTimeout(() => (console.error("saved"), process.stdout.write(frame)), 200))'
    const spawn = { command: process.execPath, args: ['-e', save], env: { ELECTRON_RUN_AS_NODE: '1' } }
    const teardown = async (helper) => console.error(`answered ${await helper.invoke('goodbye')}`)
    const bridge = lib.createBridge({ endpoints: { h: { spawn, transport: lib.stdio(), format: 'text', teardown } } })
    // The helper returns each frame, so the call comes back as its own.
    bridge.onInvoked('h', (text) => text)
    bridge.onConnect('h', () => setTimeout(() => app.quit(), 50))
    await bridge.listen()
  })
  await ended
  expect(printed).toMatch(/\[h\] saved[^]*answered goodbye/)
})

test('a page learns the address of a helper from no error and no status', async ({ main, open }) => {
  await main(() => {
    const says = (text) => ({ command: process.execPath, args: ['-e', text], env: { ELECTRON_RUN_AS_NODE: '1' } })
    const banner = 'console.error("up on http://localhost:4321");'
    const leak = (_, { address }) => Promise.reject(Object.assign(new Error(address), { data: { url: address } }))
    return start({
      endpoints: {
        up: { spawn: { ...says(`${banner} process.stdin.resume()`), ready: /up on (\S+)/ }, handlers: { leak } },
        down: { spawn: { ...says(banner), ready: /ready/, restart: false }, handlers: { leak } },
      },
    })
  })
  const page = await open()
  const seen = await page.evaluate(async () => [
    await ipc.invoke('up:leak').catch((error) => error),
    await ipc.invoke('down:leak').catch((error) => error),
    await ipc.status('down'),
  ])
  const failure = { code: 'HELPER_FAILED', data: { stderr: expect.stringContaining('up on http://<address>') } }
  expect(seen).toMatchObject([{ code: 'REMOTE_ERROR' }, failure, { error: failure }])
  expect(JSON.stringify(seen)).not.toContain('4321')
})
