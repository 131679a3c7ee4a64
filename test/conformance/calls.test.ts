import { expect, test } from 'vitest'
import { tcp } from '../../src/node/transports/tcp.js'
import { range, startApp } from './app.js'
import { scramble } from './cipher.mjs'
import { describeAllHelpers } from './helpers.js'

const forever = 600_000

describeAllHelpers((helper) => {
  test.each([
    [helper.transport, () => ({})],
    ...(helper.transport === 'pipe' ? [['TCP', () => ({ transport: tcp({ port: 0 }) })]] : []),
    [`${helper.transport}, encrypted`, () => ({ encryption: scramble(42), args: ['--encrypt', '42'] })],
  ])('gives each of many calls its own result over %s', async (_title, options) => {
    const app = await startApp(helper, options())
    const sums = await Promise.all(range(3000).map((a) => app.invoke('add', { a, b: 0.5 })))
    expect(sums).toEqual(range(3000).map((a) => a + 0.5))
    expect(await app.invoke('text', 1_000_000)).toHaveLength(1_000_000)
    expect(app.errors).toEqual([])
  })

  test('calls on-compromised, and no handler, for a frame that was tampered with', async () => {
    const cipher = scramble(42)
    const encrypt = (plain) => {
      const body = cipher.encrypt(plain)
      if (Buffer.from(plain).includes('tamper')) body[body.length - 5] ^= 1
      return body
    }
    const app = await startApp(helper, { encryption: { ...cipher, encrypt }, args: ['--encrypt', '42'] })
    const started = app.record('started')
    await expect(app.invoke('sleep', { ms: 0, tag: 'tampered' })).rejects.toMatchObject({
      code: 'REMOTE_DISCONNECT',
      data: { cause: 'PROTOCOL' },
    })
    await expect.poll(() => app.stderr).toContain('compromised')
    expect(started).toEqual([])
  })

  test("passes on a handler's code, message and data", async () => {
    const app = await startApp(helper)
    const data = { when: new Date(5), id: 5n, bytes: Uint8Array.of(0, 1), zero: 0 }
    await expect(app.invoke('fail', { code: 'NOT_FOUND', message: 'No such größe', data })).rejects.toMatchObject({
      code: 'NOT_FOUND',
      message: expect.stringContaining('No such größe'),
      data,
    })
    await expect(app.invoke('fail', { code: 'BARE' })).rejects.toMatchObject({ code: 'BARE', data: undefined })
    await expect(app.invoke('throwPlain')).rejects.toMatchObject({
      code: 'REMOTE_ERROR',
      message: expect.stringContaining('plain failure'),
    })
    await expect(app.invoke('throwOdd')).rejects.toMatchObject({ code: 'REMOTE_ERROR' })
  })

  test('refuses an unknown name, and a call to a stream or the reverse', async () => {
    const app = await startApp(helper)
    await expect(app.invoke('missing')).rejects.toMatchObject({ code: 'UNKNOWN_CHANNEL' })
    await expect(app.invoke('constructor')).rejects.toMatchObject({ code: 'UNKNOWN_CHANNEL' })
    await expect(app.invoke('count', {})).rejects.toMatchObject({ code: 'UNSUPPORTED' })
    await expect(app.stream('echo', 1).next()).rejects.toMatchObject({ code: 'UNSUPPORTED' })
  })

  test('tells a running handler of an abort and of a timeout', async () => {
    const app = await startApp(helper)
    const [started, cancelled] = [app.record('started'), app.record('cancelled')]
    const controller = new AbortController()
    const aborted = app.invoke('sleep', { ms: forever, tag: 'abort' }, { signal: controller.signal })
    await expect.poll(() => started).toEqual(['abort'])
    controller.abort()
    await expect(aborted).rejects.toMatchObject({ code: 'ABORTED' })
    await expect.poll(() => cancelled).toEqual(['abort'])

    const late = app.invoke('sleep', { ms: forever, tag: 'timeout' }, { timeoutMs: 500 })
    await expect(late).rejects.toMatchObject({ code: 'TIMEOUT' })
    await expect.poll(() => cancelled).toEqual(['abort', 'timeout'])
  })

  test('runs 100 slow handlers at once, and serves calls beside them', async () => {
    const app = await startApp(helper)
    const controllers = range(100).map(() => new AbortController())
    const slow = controllers.map(({ signal }) =>
      app.invoke('sleep', { ms: forever }, { signal }).catch(({ code }) => code),
    )
    await expect.poll(async () => (await app.invoke('stats')).running).toBe(100)
    for (const controller of controllers) controller.abort()
    expect(await Promise.all(slow)).toEqual(Array(100).fill('ABORTED'))
    await expect.poll(async () => (await app.invoke('stats')).running).toBe(0)
  })

  test('settles a mix of quick, slow, nested and cancelled calls, each with its own outcome', async () => {
    const app = await startApp(helper)
    app.onInvoked('double', (n) => app.invoke('add', { a: n, b: n }))
    const work = [
      (n) => app.invoke('echo', n),
      (n) => app.invoke('block', { ms: n % 7 }).then(() => n),
      (n) => app.invoke('sleep', { ms: n % 3, tag: n }),
      (n) => app.invoke('ask', { name: 'double', input: n }).then((sum) => sum / 2),
      (n) =>
        app.invoke('sleep', { ms: forever }, { timeoutMs: 1 + (n % 4) }).catch(({ code }) => code === 'TIMEOUT' && n),
    ]
    const lane = async (first) => {
      for (let n = first; n < first + 60; n++) expect(await work[n % work.length](n)).toBe(n)
    }
    await Promise.all(range(32).map((index) => lane(index * 61)))
    await expect.poll(async () => (await app.invoke('stats')).running).toBe(0)
  })

  test('calls the app, and gets its result or its error', async () => {
    const app = await startApp(helper)
    app.onInvoked('confirm', (input) => ({ input }))
    app.onInvoked('refuse', () => Promise.reject(Object.assign(new Error('Not today'), { code: 'DENIED', data: [1n] })))
    expect(await app.invoke('ask', { name: 'confirm', input: new Date(7) })).toEqual({ input: new Date(7) })
    await expect(app.invoke('ask', { name: 'refuse' })).rejects.toMatchObject({
      code: 'DENIED',
      message: expect.stringContaining('Not today'),
      data: [1n],
    })
    await expect(app.invoke('ask', { name: 'missing' })).rejects.toMatchObject({ code: 'UNKNOWN_CHANNEL' })
  })

  test("stops the app's handler when its own call times out or is cancelled", async () => {
    const app = await startApp(helper)
    const signals = []
    app.onInvoked('never', (_input, { signal }) => new Promise(() => signals.push(signal)))
    await expect(app.invoke('ask', { name: 'never', timeoutMs: 500 })).rejects.toMatchObject({ code: 'TIMEOUT' })

    const controller = new AbortController()
    const outer = app.invoke('ask', { name: 'never' }, { signal: controller.signal })
    await expect.poll(() => signals.length).toBe(2)
    controller.abort()
    await expect(outer).rejects.toMatchObject({ code: 'ABORTED' })
    await expect.poll(() => signals.map(({ aborted }) => aborted)).toEqual([true, true])
  })

  test("may wait on the app for longer than the endpoint's timeout", async () => {
    const app = await startApp(helper, { timeoutMs: 100 })
    app.onInvoked('slow', () => app.invoke('sleep', { ms: 300, tag: 'done' }, { timeoutMs: 0 }))
    expect(await app.invoke('ask', { name: 'slow', timeoutMs: 0 }, { timeoutMs: 0 })).toBe('done')
    await expect(app.invoke('ask', { name: 'slow' }, { timeoutMs: 0 })).rejects.toMatchObject({ code: 'TIMEOUT' })
  })

  test('keeps events in order, in both directions and ahead of a later result', async () => {
    const app = await startApp(helper)
    const [noted, ticks] = [app.record('noted'), app.record('tick')]
    await Promise.all(range(5000).map((n) => app.send('note', n)))
    await expect.poll(() => noted.length).toBe(5000)
    expect(noted).toEqual(range(5000))

    await app.invoke('emit', { name: 'tick', value: 5n, count: 5000 })
    expect(ticks).toEqual(Array(5000).fill(5n))
  })
})
