import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { pipe, stdio, tcp } from '../../src/node/index.js'
import { range, startApp } from '../conformance/app.js'
import { call, frame, RESULT, startProcess, startScriptedApp } from '../conformance/scripted-app.js'
import { scratchFolder } from '../support/processes.js'
import { program } from './support.js'

const event = (name, value) => frame('event', { name, value })

test.each([
  ['close', 'a pipe', () => ({})],
  ['close', 'TCP', () => ({ transport: tcp({ port: 0 }) })],
  ['sys.exit', 'TCP', () => ({ transport: tcp({ port: 0 }) })],
  ['os._exit', 'a pipe', () => ({})],
  ['close', 'stdio', () => ({ transport: stdio() })],
  ['os._exit', 'stdio', () => ({ transport: stdio() })],
])('loses nothing that it sent before %s on %s, while the app sends too', async (how, _title, options) => {
  const app = await startApp(program('endings.py', how), options())
  const [ticks, last] = [app.record('tick'), app.record('last')]
  const finished = app.invoke('finish').catch(({ code }) => code)
  let sent = 0
  const sending = setInterval(() => app.send('count', sent++).catch(() => {}), 1)
  onTestFinished(() => clearInterval(sending))
  expect(await finished).toBe(how === 'close' ? 'finished' : 'REMOTE_DISCONNECT')
  expect(ticks).toEqual(range(5000))
  expect(last.map(({ length }) => length)).toEqual([500_000])
})

test('leaves with the code of a sys.exit on the event loop, outside any handler', async () => {
  const app = await startScriptedApp(program('endings.py', 'close'))
  app.write(call(1, 'exitLater'))
  expect(await app.exit).toBe(6)
  expect(app.stderr).toBe('')
})

test('loses nothing at the end of a program that never ran', async () => {
  const app = await startScriptedApp(program('endings.py', 'never run'))
  expect(await app.exit).toBe(0)
  await app.next({ name: 'forked', value: 0 })
  expect(app.all({ name: 'tick' })).toHaveLength(5000)
})

test.each(['end', 'destroySoon'])('handles every event that came before the app left by %s', async (leave) => {
  const app = await startScriptedApp(program('endings.py', 'close'))
  app.write(...range(2000).map((n) => event('count', n)))
  app.socket[leave]()
  expect(await app.exit).toBe(0)
  expect(app.stderr).toBe('received 2000, in order: True\n')
})

test('handles the events that wait when SIGTERM comes', async () => {
  const app = await startScriptedApp(program('endings.py', 'gated'))
  app.write(call(1, 'wait'), ...range(100).map((n) => event('bulk', n)), frame('ping'))
  await Promise.all([app.next({ kind: 'pong' }), app.next({ name: 'waiting' })])
  app.child.kill('SIGTERM')
  // A call that it cancels shows that it has taken the signal.
  await app.answer(1)
  app.child.kill('SIGUSR1')
  expect(await app.exit).toBe(0)
  expect(app.stderr).toBe('received 100, in order: True\n')
})

test('handles the events that crossed its own close', async () => {
  const app = await startScriptedApp(program('endings.py', 'close'))
  app.socket.allowHalfOpen = true
  app.socket.on('end', () => app.socket.end(Buffer.concat(range(100).map((n) => event('count', n)))))
  app.write(call(1, 'finish'))
  expect(await app.exit).toBe(0)
  expect(app.stderr).toBe('received 100, in order: True\n')
})

test('stops reading while events pile up, and shows that it is alive', async () => {
  const app = await startScriptedApp(program('endings.py', 'gated'))
  const mebibyte = event('bulk', 'x'.repeat(2 ** 20))
  for (let n = 0; n < 40; n++) app.write(mebibyte)
  await expect.poll(() => app.all({ kind: 'pong' }).length).toBeGreaterThan(5)
  expect(app.socket.writableLength).toBeGreaterThan(16 * 2 ** 20)
  app.child.kill('SIGUSR1')
  app.socket.end()
  expect(await app.exit).toBe(0)
  expect(app.stderr).toBe('received 40, in order: True\n')
})

test('may call the app before it runs, and keeps what arrives until then', async () => {
  const app = await startScriptedApp(program('endings.py', 'load first'))
  const { handle } = await app.next({ name: 'settings' })
  app.write(event('count', 0), call(1, 'late'), frame('ping'))
  await app.next({ kind: 'pong' })
  app.write(frame('result', { handle: RESULT + handle, value: 'dark' }))
  await app.next({ name: 'loading', value: 'dark' })
  expect((await app.answer(1)).value).toBe(1)
})

test('connects to a pipe by its full path', async () => {
  const app = await startApp(program('endings.py', 'close'), {
    transport: pipe({ path: join(scratchFolder(), 'socket') }),
  })
  expect(await app.invoke('finish')).toBe('finished')
})

test.each([
  [{ NATIVE_IPC_ENDPOINT: '' }, 'NATIVE_IPC_ENDPOINT is not set'],
  [{ NATIVE_IPC_ENDPOINT: 'x', NATIVE_IPC_TRANSPORT: 'webSocket' }, 'not by webSocket'],
  [{ NATIVE_IPC_ENDPOINT: 'x', NATIVE_IPC_TRANSPORT: 'tcp' }, 'host:port'],
])('says why it cannot connect with %j', async (env, message) => {
  const started = startProcess(program('endings.py', 'close').commandLine, env)
  expect(await started.exit).toBe(1)
  expect(started.stderr).toContain(message)
})
