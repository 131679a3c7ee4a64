import { resolve } from 'node:path'
import { expect, test } from './support/test.js'

const MiB = 1024 * 1024

/** Gives main a raw typed helper, `raw`, on the endpoint `h`: for bytes that no SDK would write in that way. */
async function startRaw(main, options = {}) {
  await main(async (options) => {
    const name = `ipc-test-${process.pid}-${Date.now()}`
    await start({ endpoints: { h: { transport: lib.pipe(name), ...options } } })
    const socket = require('node:net').connect(process.platform === 'win32' ? `//./pipe/${name}` : `/tmp/${name}`)
    const frame = (handle, kind, id, name, ...value) => {
      const body = Buffer.concat([name, ...value].map((part) => Buffer.from(part)))
      return Buffer.concat([
        Buffer.from(Uint32Array.of(handle, body.length + 8, kind + (name.length << 16), id).buffer),
        body,
      ])
    }
    const connected = new Promise((resolve) => bridge.onConnect('h', resolve))
    const called = () => new Promise((resolve) => socket.once('data', resolve))
    const write = (...parts) => new Promise((resolve) => socket.write(Buffer.concat(parts), resolve))
    const binary = (bytes) => [
      `{"type":"Uint8Array","offset":0,"length":${bytes.length}}\0{"values":[["custom","binary"]],"v":1}\0`,
      bytes,
    ]
    socket.on('error', () => {}).write(frame(0, 1, 1, 'electron-native-ipc', '{}'))
    await Promise.all([connected, called()])
    globalThis.raw = { socket, frame, write, called, binary, firstCall: called(), RESULT: 0x80000000 }
  }, options)
}

for (const verbs of ['ipc', 'client']) {
  test(`${verbs}: the code after an await runs before the listener of a later event`, async ({ main, open }) => {
    await startRaw(main)
    const page = await open()
    const story = page.evaluate(async (verbs) => {
      const story = []
      const heard = new Promise((resolve) =>
        window[verbs].onReceived('h:note', (n) => story.push(n) === 100 && resolve()),
      )
      const later = async (promise) => await (async () => await promise)()
      for (let n = 1; n <= 50; n++) later(window[verbs].invoke('h:start')).then(() => story.push(-n))
      return heard.then(() => story)
    }, verbs)
    await main(async () => {
      await raw.firstCall
      const pairs = Array.from({ length: 50 }, (_, n) => [
        raw.frame(raw.RESULT + n + 1, 7, 0, ''),
        raw.frame(0, 4, 0, 'note', `${n + 1}`),
      ])
      await raw.write(...pairs.flat())
    })
    expect(await story).toEqual(Array.from({ length: 50 }, (_, n) => [-n - 1, n + 1]).flat())
  })
}

test("a page gets all of a helper's last events, though main writes to it after it has closed", async ({
  main,
  open,
}) => {
  await startRaw(main)
  const page = await open()
  await page.evaluate(() => ((window.heard = []), client.onReceived('h:n', (n) => heard.push(n)), client.status('h')))
  await main(async () => {
    bridge.onReceived('h:n', () => void bridge.send('h:tick', 'x'.repeat(5000)))
    await raw.write(...Array.from({ length: 20_000 }, (_, n) => raw.frame(0, 4, 0, 'n', `${n}`)))
    raw.socket.destroy()
  })
  await expect.poll(() => page.evaluate(() => heard.length)).toBe(20_000)
  expect(await page.evaluate(() => heard.every((n, index) => n === index))).toBe(true)
})

test('a reload ends a stream that waits for its next item', async ({ main, open }) => {
  await main(() => {
    const { EventEmitter, on } = require('node:events')
    globalThis.emitter = new EventEmitter()
    return start({ endpoints: { app: { handlers: { watch: () => on(emitter, 'x') } } } })
  })
  const page = await open()
  await page.evaluate(() => void client.stream('app:watch').next())
  await expect.poll(() => main(() => emitter.listenerCount('x'))).toBe(1)
  await page.reload()
  await expect.poll(() => main(() => emitter.listenerCount('x'))).toBe(0)
})

test.describe('a large result is on its way to the page before the helper has written it all', () => {
  async function beginResult(main, open, prepare = () => {}) {
    await startRaw(main)
    await main(prepare)
    const page = await open()
    await page.evaluate(() => {
      window.parts = 0
      const data = Object.getOwnPropertyDescriptor(MessageEvent.prototype, 'data')
      Object.defineProperty(MessageEvent.prototype, 'data', {
        get() {
          const batch = data.get.call(this)
          if (batch?.[4] instanceof Uint8Array) window.parts++
          return batch
        },
      })
      window.controller = new AbortController()
      window.large = outcome(client.invoke('h:large', 0, { signal: controller.signal }))
    })
    await main(async (size) => {
      await raw.firstCall
      const whole = raw.frame(raw.RESULT + 1, 7, 0, '', ...raw.binary(Buffer.alloc(size, '\0{}\0abc')))
      raw.rest = whole.subarray(size / 2)
      await raw.write(whole.subarray(0, size / 2))
    }, 3 * MiB)
    await page.waitForFunction(() => parts > 0)
    return page
  }

  test('and arrives whole, in a buffer of its own', async ({ main, open }) => {
    const page = await beginResult(main, open)
    await main(() => raw.write(raw.rest))
    const seen = await page.evaluate(async () => {
      const { value } = await large
      return [value.length, value.buffer.byteLength, value.every((byte, n) => byte === '\0{}\0abc'.charCodeAt(n % 7))]
    })
    expect(seen).toEqual([3 * MiB, 3 * MiB, true])
  })

  test('and a trace still has all of it', async ({ main, open }) => {
    const trace = () => void bridge.onTrace(({ result }) => (globalThis.traced = result), { payloads: true })
    const page = await beginResult(main, open, trace)
    await main(() => raw.write(raw.rest))
    await page.evaluate(() => large.then(() => {}))
    expect(await main(() => Buffer.alloc(3 * 1024 * 1024, '\0{}\0abc').equals(traced))).toBe(true)
  })

  test('and fails if the helper goes', async ({ main, open }) => {
    const page = await beginResult(main, open)
    await main(() => void raw.socket.destroy())
    expect(await page.evaluate(() => large)).toMatchObject({ code: 'REMOTE_DISCONNECT' })
  })

  test('and leaves the link sound if it is cancelled', async ({ main, open }) => {
    const page = await beginResult(main, open)
    // The helper listens before the page calls, or it could miss the call.
    await main(() => {
      let seen = ''
      raw.next = new Promise((resolve) => raw.socket.on('data', (data) => (seen += data).includes('next') && resolve()))
    })
    const next = page.evaluate(() => (controller.abort(), client.invoke('h:next').then((text) => text.length)))
    await main(async () => {
      await raw.next
      await raw.write(raw.rest, raw.frame(raw.RESULT + 2, 7, 0, '', JSON.stringify('語'.repeat(300_000))))
    })
    expect([await next, await page.evaluate(() => large)]).toMatchObject([300_000, { code: 'ABORTED' }])
  })
})

test.describe('awaited sends are paced by a slow page, which misses none', () => {
  async function listenSlowly(open) {
    const page = await open()
    await page.evaluate(() => {
      window.count = 0
      client.onReceived('h:large', () => {
        for (const end = performance.now() + 15; performance.now() < end;);
        window.count++
      })
      return client.status('h')
    })
    return page
  }

  test('from a helper', async ({ main, open }) => {
    await main(
      (script) => start({ endpoints: { h: { spawn: { script } } }, maxQueuedBytes: 8 * 1024 * 1024 }),
      resolve('e2e/fixtures/sender.cjs'),
    )
    const page = await listenSlowly(open)
    await main(() => bridge.invoke('h:send', 60))
    await page.waitForFunction(() => count === 60)
    expect(await main(() => errors)).toEqual([])
  })

  test('from main', async ({ main, open }) => {
    await main(() => start({ endpoints: { h: { handlers: {} } }, maxQueuedBytes: 8 * 1024 * 1024 }))
    const page = await listenSlowly(open)
    await main(async () => {
      for (let n = 0; n < 60; n++) await bridge.send('h:large', new Uint8Array(1024 * 1024))
    })
    await page.waitForFunction(() => count === 60)
    expect(await main(() => errors)).toEqual([])
  })
})

for (const transport of ['pipe', 'stdio']) {
  test(`a call on ${transport} costs main no tick, which would wake a second thread`, async ({ main, open, cpp }) => {
    await main(
      ([command, transport]) =>
        start({ endpoints: { h: { spawn: { command }, ...(transport === 'stdio' && { transport: lib.stdio() }) } } }),
      [cpp, transport],
    )
    const page = await open()
    await page.evaluate(() => client.invoke('h:echo', 0))
    await main(() => {
      globalThis.ticks = 0
      const init = (_id, type) => void (globalThis.ticks += type === 'TickObject')
      globalThis.hook = require('node:async_hooks').createHook({ init }).enable()
    })
    const sum = await page.evaluate(async () => {
      let sum = 0
      for (let n = 0; n < 500; n++) sum += await client.invoke('h:echo', 1)
      return sum
    })
    expect(sum).toBe(500)
    expect(await main(() => (hook.disable(), ticks))).toBeLessThan(50)
  })
}
