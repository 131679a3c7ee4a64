// The C++ SDK loses and reorders nothing while the other side is busy, slow or leaving.
import { once } from 'node:events'
import { describe, expect, test } from 'vitest'
import { pipePath, privatePipeName } from '../../src/node/transports/pipe.js'
import { range, startApp } from './app.js'
import { describeCppHelpers } from './helpers.js'
import { call, frame, RESULT, startScriptedApp } from './scripted-app.js'
import { stepsBeforeCall } from './steps.js'

const step = (value) => frame('event', { name: 'step', value })
const values = (frames) => frames.map(({ value }) => value)

describeCppHelpers((helper) => {
  test('runs a call after all the events before it, however long they take together', async () => {
    const steps = await stepsBeforeCall(500, async () => {
      const app = await startScriptedApp(helper)
      app.write(...Array(500).fill(step({ ms: 1 })))
      return async (name) => (await app.invoke(name)).value
    })
    expect(steps).toBe(500)
  })

  test('keeps a call behind event handlers that call the app', async () => {
    const steps = await stepsBeforeCall(50, async () => {
      const app = await startApp(helper)
      app.onInvoked('quick', () => {})
      for (let left = 50; left > 0; left--) void app.send('step', { ask: 'quick' })
      return app.invoke
    })
    expect(steps).toBe(50)
  })

  test('lets no call overtake a slow event with strict_order', async () => {
    const app = await startScriptedApp(helper, { args: ['--strict', '1'] })
    app.write(step({ ms: 400 }), step({}))
    expect((await app.invoke('steps')).value).toBe(2)
  })

  test('pauses its reading past max_queued_bytes, and drops nothing', async () => {
    let app
    const steps = await stepsBeforeCall(200, async () => {
      app = await startScriptedApp(helper, { args: ['--queued', '1000'] })
      app.write(...Array(200).fill(step({ ms: 1 })))
      return async (name) => (await app.invoke(name)).value
    })
    expect(steps).toBe(200)
    expect(app.stderr).toBe('')
  })

  test('serves 1,000 calls at once that come back to it through the app', async () => {
    const app = await startApp(helper)
    app.onInvoked('back', (n) => app.invoke('echo', n))
    const results = await Promise.all(range(1000).map((n) => app.invoke('ask', { name: 'back', input: n })))
    expect(results).toEqual(range(1000))
  })

  test('says so when a call cannot start because every thread waits for the app', async () => {
    const app = await startApp(helper, { args: ['--threads', '1'] })
    app.onInvoked('back', () => app.invoke('echo'))
    await expect(app.invoke('ask', { name: 'back' })).rejects.toMatchObject({
      code: 'BUSY',
      message: expect.stringMatching(/"echo" was refused: the helper is out of threads.*max_threads/),
    })
    expect(await app.invoke('echo', 1)).toBe(1)
  })

  test('sends the events that it was given before it had connected, though it was closed then too', async () => {
    const app = await startScriptedApp(helper, { args: ['--burst', '5000'] })
    expect(await app.exit).toBe(0)
    await app.closed
    expect(values(app.all({ name: 'tick' }))).toEqual(range(5000))
  })

  test('writes what it has sent before exit() ends it', async () => {
    const app = await startScriptedApp(helper)
    app.write(call(1, 'sendAndExit', 5_000_000))
    await app.closed
    expect(values(app.all({ name: 'bulk' })).map(({ length }) => length)).toEqual([5_000_000])
    expect(await app.exit).toBe(4)
  })

  describe.each(['pipe', 'tcp', 'stdio'])('on %s', (transport) => {
    test('delivers 5,000 events and a result after close(), to a slow app that keeps sending', async () => {
      const app = await startScriptedApp(helper, { transport })
      const failures = []
      app.socket.on('error', (error) => failures.push(error))
      app.socket.pause()
      const chatter = setInterval(() => {
        app.socket.read()
        if (app.socket.writable) app.write(step({}))
      }, 16)
      app.write(call(1, 'burst', 5000))
      await app.closed.finally(() => clearInterval(chatter))

      expect(values(app.all({ name: 'tick' }))).toEqual(range(5000))
      expect(values(app.all({ handle: RESULT + 1 }))).toEqual(['last'])
      expect(await app.exit).toBe(0)
      // A Windows pipe cannot be closed in one direction only, so there the app's last write may fail.
      if (process.platform !== 'win32') expect(failures).toEqual([])
    })

    test('handles all that the app sent before it closed, also past exit_timeout', async () => {
      const app = await startScriptedApp(helper, { transport, args: ['--banner', 'hi', '--exit', '500'] })
      app.write(...Array(40).fill(step({ ms: 20 })))
      app.socket.end()
      expect(await app.exit).toBe(0)
      expect(app.stderr).toContain('40 steps')
    })
  })

  // It writes after the helper has ended its half, and a Windows pipe has no half-close.
  test.runIf(process.platform !== 'win32')('handles the events that cross with its own close', async () => {
    const app = await startScriptedApp(helper, { args: ['--banner', 'hi'] })
    app.socket.allowHalfOpen = true
    app.write(call(1, 'close'))
    await once(app.socket, 'end')
    app.socket.end(Buffer.concat([step({}), step({})]))
    expect(await app.exit).toBe(0)
    expect(app.stderr).toContain('2 steps')
  })

  test('finds its pipe by NATIVE_IPC_PATH, unless its options say where', async () => {
    const name = privatePipeName()
    const env = { NATIVE_IPC_ENDPOINT: 'not-this-one', NATIVE_IPC_PATH: pipePath(name) }
    expect((await startScriptedApp(helper, { name, env })).hello.value).toEqual({ token: 'secret' })

    for (const flag of ['--endpoint', '--path']) {
      const own = privatePipeName()
      const args = [flag, flag === '--path' ? pipePath(own) : own]
      expect((await startScriptedApp(helper, { name: own, env, args })).hello.value).toEqual({ token: '' })
    }
  })
})
