// The manual's helper with no SDK. Its twin in Go is run by test/programs/go.spec.ts.
import { expect, test } from 'vitest'
import { python } from '../../scripts/lib/python.mjs'
import { jsonRpc } from '../../src/node/protocols/index.js'
import { startApp } from '../conformance/app.js'

test('a plain Python program answers calls, fails them, and trades events', async () => {
  const helper = { commandLine: [python, 'test/helpers/json-rpc/helper.py'] }
  const app = await startApp(helper, { protocol: jsonRpc(), spawn: { env: { PYTHONIOENCODING: 'cp1252' } } })
  const greetings = app.record('greeting')
  expect(await app.invoke('greet', { name: 'größe 日本\n' })).toBe('Hello, größe 日本\n')
  expect(greetings).toEqual([{ name: 'größe 日本\n' }])
  await expect(app.invoke('wave')).rejects.toMatchObject({ code: 'UNKNOWN_CHANNEL' })
  const noName = { code: 'REMOTE_ERROR', message: expect.stringContaining("KeyError('name')") }
  await expect(app.invoke('greet', {})).rejects.toMatchObject(noName)
  await app.send('note', {})
  await expect.poll(() => app.stderr).toEqual(['event: note'])
  expect(app.errors).toEqual([])
})
