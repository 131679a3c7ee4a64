// The real app side and each SDK, where Windows differs most: text mode on stdio, and the paths of pipes.
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { pipe } from '../../src/node/index.js'
import { uniqueName } from '../support/leaks.js'
import { startApp } from './app.js'
import { describeAllHelpers } from './helpers.js'

describeAllHelpers((helper) => {
  test('changes no CR, LF or 0x1A, and finds a pipe by its full path', async () => {
    const path = process.platform === 'win32' ? `\\\\.\\pipe\\by-path\\${uniqueName()}` : join(tmpdir(), uniqueName())
    const app = await startApp(helper, helper.transport === 'pipe' ? { transport: pipe({ path }) } : {})
    const bytes = new Uint8Array(Buffer.alloc(300_000, '\r\n\x1a\n\r\r\n\0'))
    expect(Buffer.compare(await app.invoke('echo', bytes), bytes)).toBe(0)
    expect(app.errors).toEqual([])
  })
})
