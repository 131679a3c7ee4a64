// The manual's helper with no SDK. Its twin in Python is run by test/python/json-rpc.test.ts.
import { join } from 'node:path'
import { run } from '../../scripts/lib/run.mjs'
import { expect, test } from './support.js'

test('a plain Go program answers a page, fails its calls, and trades events', async ({ main, open, folder, log }) => {
  const command = join(folder, 'helper')
  await run('go', ['build', '-o', command, 'test/helpers/json-rpc/helper.go'], { capture: true })
  await main((command) => {
    const { jsonRpc } = globalThis.require('electron-native-ipc/protocols')
    return globalThis.start({ endpoints: { go: { spawn: { command }, protocol: jsonRpc() } } })
  }, command)
  const page = await open()

  const outcome = await page.evaluate(async () => {
    const { ipc } = globalThis
    const greeting = new Promise((resolve) => ipc.onReceived('go:greeting', resolve))
    const codeOf = (call) => call.catch(({ code }) => code)
    await ipc.send('go:note', {})
    return {
      result: await ipc.invoke('go:greet', { name: 'größe 日本\n' }),
      greeting: await greeting,
      long: (await ipc.invoke('go:greet', { name: 'x'.repeat(1e6) })).length,
      unknown: await codeOf(ipc.invoke('go:wave')),
      wrong: await codeOf(ipc.invoke('go:greet', { name: 5 })),
    }
  })
  expect(outcome).toEqual({
    result: 'Hello, größe 日本\n',
    greeting: { name: 'größe 日本\n' },
    long: 1e6 + 7,
    unknown: 'UNKNOWN_CHANNEL',
    wrong: 'INVALID_PAYLOAD',
  })
  await expect.poll(log).toContain('event: note')
})
