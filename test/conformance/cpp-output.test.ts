// What a C++ helper prints, and what its messages say.
import { expect, test } from 'vitest'
import { startApp } from './app.js'
import { describeCppHelpers } from './helpers.js'
import { call, frame, startScriptedApp } from './scripted-app.js'

const lines = (text) => text.split(/\r?\n/).filter(Boolean)

describeCppHelpers((helper) => {
  test.each([[[]], [['--banner', 'unsynced']]])('lets no printed line wait in a buffer, with %j', async (args) => {
    const app = await startScriptedApp(helper, { args })
    app.write(call(1, 'print', { crash: true }))
    expect(await app.exit).toBe(3)
    expect(lines(app.stdout)).toEqual([...args.slice(1), 'by printf', 'by cout'])
  })

  test('keeps its own prints and reads out of a stdio connection', async () => {
    const app = await startScriptedApp(helper, { transport: 'stdio', args: ['--banner', 'first'] })
    expect((await app.invoke('print', {})).value).toBe(true)
    await expect.poll(() => lines(app.stderr)).toEqual(['first', 'by printf', 'by cout'])
  })

  test('changes no CR, LF or 0x1A on stdio', async () => {
    const app = await startScriptedApp(helper, { transport: 'stdio' })
    const bytes = Buffer.alloc(300_000, '\r\n\x1a\n\r\r\n\0')
    for (const handle of [0x0a, 0x1a, 0x0a0d]) {
      app.write(call(handle, 'echo', bytes))
      expect((await app.answer(handle)).bytes.equals(bytes)).toBe(true)
    }
  })

  test('lists what it serves for a name that it does not', async () => {
    const app = await startScriptedApp(helper)
    expect((await app.invoke('ad')).value.message).toMatch(/^"ad" has no handler .* serves add, ask, block, /)
  })

  test('logs an event that nobody handles, once', async () => {
    const app = await startScriptedApp(helper)
    app.write(...['nose', 'nose', 'other'].map((name) => frame('event', { name })))
    await expect.poll(() => app.stderr).toMatch(/"other".*\n/)
    expect(lines(app.stderr)).toEqual([expect.stringMatching(/"nose" has no handler.* note, /), expect.any(String)])
  })

  test('names the channel and the part in an error from a read', async () => {
    const app = await startScriptedApp(helper)
    const message = async (...args) => (await app.invoke(...args)).value.message
    expect(await message('add', { a: 1 })).toBe('The value has no "b" (in the input of "add")')
    expect(await message('add')).toBe('The value has no "a" (in the input of "add")')
    expect(await message('add', Buffer.from('{'))).toMatch(/not valid JSON.*"add"/)
    expect(await message('sized', [{ size: 1 }, { size: 3e9 }])).toMatch(/at 1.size, 3000000000, cannot .*"sized"/)
  })

  test('gives the app the cause of a nested exception', async () => {
    const app = await startScriptedApp(helper)
    expect((await app.invoke('throwNested')).value).toEqual({
      code: 'NOT_SAVED',
      message: 'Cannot save',
      cause: 'disk full',
    })
  })

  test("writes from the handler's memory before the handler may change it", async () => {
    const app = await startApp(helper)
    for (const size of [10, 100_000, 3_000_000]) {
      const intact = []
      for await (const { n, pixels } of app.stream('views', { count: 12, size })) {
        intact.push(Buffer.alloc(size, n).equals(pixels))
      }
      expect(intact).toEqual(Array(12).fill(true))
    }
    const floats = await app.invoke('view', 1_000_000)
    expect([floats.constructor, floats.length, floats.every((one) => one === 1.5)]).toEqual([Float32Array, 1e6, true])
  })

  test('reads large binary where it arrived', async () => {
    const app = await startApp(helper)
    const inputs = [1, 300_000, 3_000_000].map((size, index) => ({ bytes: new Uint8Array(size).fill(index + 7) }))
    expect(await Promise.all(inputs.map((input) => app.invoke('lastByte', input)))).toEqual([7, 8, 9])
  })
})
