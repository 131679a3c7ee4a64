import { expect, test } from 'vitest'
import { stdio } from '../../src/node/index.js'
import { range, startApp } from '../conformance/app.js'
import { call, frame, startScriptedApp } from '../conformance/scripted-app.js'
import { program, readAll } from './support.js'

async function start(args = [], options = {}) {
  const app = await startApp(program('handlers.py', ...args), options)
  app.onInvoked('double', (n) => app.invoke('add', { a: n, b: n }))
  return { ...app, log: () => app.stderr.join('\n') }
}

test('takes handlers of every shape', async () => {
  const app = await start()
  expect(await Promise.all([app.invoke('scaled', 4), app.invoke('wrapped', 5)])).toEqual([8, 5])
  const inputs = [undefined, null, 0]
  expect(await Promise.all(inputs.map((input) => app.invoke('orSeven', input)))).toEqual([7, null, 0])
  expect(await readAll(app.stream('range', 200))).toEqual(range(200))
  expect((await readAll(app.stream('reuse'))).map((bytes) => bytes.at(-1))).toEqual(range(20))
  app.onInvoked('numbers', async function* (to) {
    yield* range(to)
  })
  expect(await readAll(app.stream('relay', 300))).toEqual(range(300))
})

test.each([[[]], [['async']]])('cancels async handlers, and holds them to the window, with %j', async (args) => {
  const app = await start(args)
  expect(await app.invoke('isOnMainLoop')).toBe(args.length > 0)
  const cleaned = app.record('cleaned')
  for await (const n of app.stream('countAsync')) {
    await expect.poll(() => app.invoke('notes')).toHaveLength(n + 65)
    break
  }
  await expect.poll(() => cleaned).toEqual(['countAsync'])

  const signals = []
  app.onInvoked('never', (_input, { signal }) => new Promise(() => signals.push(signal)))
  const controller = new AbortController()
  const waiting = app.invoke('wait', undefined, { signal: controller.signal })
  await expect.poll(() => signals).toHaveLength(1)
  controller.abort()
  await expect(waiting).rejects.toMatchObject({ code: 'ABORTED' })
  await expect.poll(() => [cleaned, signals[0].aborted]).toEqual([['countAsync', 'wait'], true])
})

test('answers 1,000 calls that each go to the app and come back', async () => {
  const app = await start()
  // None comes back until all of them wait.
  for (const name of ['ask', 'askAsync']) {
    const waiting = []
    app.onInvoked('double', async (n) => {
      await new Promise((resolve) => waiting.push(resolve) === 1000 && waiting.forEach((go) => go()))
      return app.invoke('add', { a: n, b: n })
    })
    expect(await Promise.all(range(1000).map((n) => app.invoke(name, n)))).toEqual(range(1000).map((n) => n * 2))
  }
})

test('says so when the system has no more threads', async () => {
  const app = await start(['single'])
  await app.invoke('runOutOfThreads')
  await expect(app.invoke('ask', 1)).rejects.toMatchObject({ code: 'BUSY', message: expect.stringContaining('thread') })
  expect(await app.invoke('scaled', 1)).toBe(2)
})

test('with max_threads=1, runs handlers on the main thread, and still serves one that nests', async () => {
  const app = await start(['single'])
  expect(await Promise.all(range(200).map(() => app.invoke('query')))).toEqual(Array(200).fill([1]))
  expect(await Promise.all(range(50).map((n) => app.invoke('ask', n)))).toEqual(range(50).map((n) => n * 2))
  expect(await Promise.all(range(200).map(() => app.invoke('query')))).toEqual(Array(200).fill([1]))
})

test('handles events in order and before a later call, unless one waits for the app', async () => {
  const app = await start()
  for (const n of range(500)) void app.send(n % 3 ? 'note' : 'noteAsync', n)
  expect(await app.invoke('notes')).toEqual(range(500))

  await app.send('askAndNote', 250)
  await app.send('note', 501)
  await expect.poll(() => app.invoke('notes')).toEqual(range(502))
})

test('names the event that keeps calls waiting', async () => {
  const app = await startScriptedApp(program('handlers.py'))
  app.write(frame('event', { name: 'sleep', value: 600 }), call(1, 'notes'))
  const stderrAfterPing = () => (app.write(frame('ping')), app.stderr)
  await expect.poll(stderrAfterPing).toContain('Calls are waiting for the handler of the event "sleep"')
  app.child.kill()
})

test('names each mistake', async () => {
  const app = await start()
  const failure = (code, words) => ({ code, message: expect.stringContaining(words) })
  await expect(app.invoke('ad')).rejects.toMatchObject(failure('UNKNOWN_CHANNEL', 'It serves: add, ask, askAsync'))
  await expect(app.invoke('askBlocking', 1)).rejects.toMatchObject(failure('UNSUPPORTED', 'use invoke_async'))
  await expect(app.stream('notAStream').next()).rejects.toMatchObject(failure('REMOTE_ERROR', 'returned dict'))
  await expect(app.invoke('divide')).rejects.toMatchObject(failure('REMOTE_ERROR', 'ZeroDivisionError'))
  expect(await app.invoke('fork')).toBe(7)

  for (const name of ['typo', 'typo', 'broken']) await app.send(name)
  await expect.poll(app.log).toMatch(/"divide" failed[^]*1 \/ 0[^]*"broken" failed\. KeyError/)
  expect(app.log().match(/Nothing handles the event "typo". The helper listens to: askAndNote/g)).toHaveLength(1)
})

test('on stdio, keeps what is printed out of the stream, and the stream from what reads stdin', async () => {
  const app = await start([], { transport: stdio(), spawn: { env: { PYTHONIOENCODING: 'cp1252' } } })
  expect(await app.invoke('print')).toEqual(['', 'captured\n'])
  await expect.poll(() => app.stderr).toEqual(['größe 日本 \\udce9', 'from a library', 'from a child'])
  expect(app.errors).toEqual([])
})

test("sends an error's cause", async () => {
  const app = await startScriptedApp(program('handlers.py'))
  const error = { code: 'OFFLINE', message: 'No database', cause: 'ConnectionRefusedError: port 5432' }
  expect((await app.invoke('caused')).value).toEqual(error)
})

test.each([[[]], [['single']], [['async']]])(
  'leaves on sys.exit in a handler and on close(), with %j',
  async (args) => {
    const [exiting, closing] = await Promise.all([0, 1].map(() => startScriptedApp(program('handlers.py', ...args))))
    exiting.write(call(1, 'exit', 3))
    closing.write(call(1, 'wait'))
    await closing.next({ name: 'never' })
    closing.child.kill('SIGUSR1')
    await closing.next({ name: 'cleaned' })
    expect(await Promise.all([exiting.exit, closing.exit])).toEqual([3, 0])
    expect(exiting.stderr + closing.stderr).toBe('')
  },
)

test('says what to do about a handler that holds the interpreter, and where it is', async () => {
  const [ended, spared] = await Promise.all([
    start([], { spawn: { heartbeat: { intervalMs: 100, misses: 20 } } }),
    start([], { spawn: { heartbeat: false } }),
  ])
  const held = spared.invoke('hold', 5)
  await expect(ended.invoke('hold', 600)).rejects.toMatchObject({
    code: 'REMOTE_DISCONNECT',
    message: expect.stringMatching(/interpreter lock.*heartbeat/),
  })
  await held
  await expect.poll(spared.log).toMatch(/in hold_the_interpreter[^]*move that work to another process/)
})
