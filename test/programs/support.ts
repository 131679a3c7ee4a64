import { mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { test as base } from '../../e2e/support/test.js'

export { expect } from '../../e2e/support/test.js'

interface Fixtures {
  /** Empty, and with a path short enough for a socket. */
  folder: string
  /** All that main has logged so far, as one text. */
  log: () => Promise<string>
}

export const test = base.extend<Fixtures>({
  folder: async ({ main }, use) => {
    const folder = realpathSync(mkdtempSync(join(tmpdir(), 'ipc-program-')))
    await use(folder)
    await main(() => globalThis.bridge?.close())
    rmSync(folder, { recursive: true })
  },
  log: async ({ main }, use) => {
    await use(() => main(() => globalThis.logs.map(({ message }) => message).join('\n')))
  },
})
