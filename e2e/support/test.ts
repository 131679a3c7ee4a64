import { resolve } from 'node:path'
import { test as base, type ElectronApplication, expect, type Page } from '@playwright/test'
import { compileCpp } from '../../scripts/lib/compile.mjs'
import { launchElectron } from './launch.js'

export const FIXTURE_MAIN = resolve('e2e/fixtures/main.cjs')
export const NODE_HELPER = resolve('test/helpers/conformance.mjs')

export interface OpenOptions {
  attach?: object | false
  url?: string
  webPreferences?: object
}

interface TestFixtures {
  /** Runs a function in the main process, with the globals of `fixtures/main.cjs`. */
  main: <Result, Arg>(work: (arg: Arg) => Result, arg?: Arg) => Promise<Awaited<Result>>
  /** Opens an attached window, and waits for it to load. */
  open: (options?: OpenOptions) => Promise<Page>
  /** As `main`, with the page's BrowserWindow. Playwright's handle to a window would interrupt main. */
  withWindow: <Result, Arg>(page: Page, work: (win, arg: Arg) => Result, arg?: Arg) => Promise<Awaited<Result>>
}

interface WorkerFixtures {
  electron: ElectronApplication
  /** The compiled typed helper, `test/helpers/conformance.cpp`. */
  cpp: string
  /** The compiled bare helper, `test/helpers/bare.cpp`. */
  bare: string
}

const windowIds = new WeakMap<Page, number>()

/** One Electron for all tests. After each, the bridge is closed and nothing may be left or have been thrown. */
export const test = base.extend<TestFixtures, WorkerFixtures>({
  electron: [
    async ({}, use) => {
      const electron = await launchElectron({ args: [FIXTURE_MAIN] })
      await electron.evaluate(({ app }) => app.whenReady())
      await use(electron)
      await electron.close()
    },
    { scope: 'worker' },
  ],
  cpp: [
    async ({}, use) => use(await compileCpp({ sources: ['test/helpers/conformance.cpp'], flags: ['-O2'] })),
    { scope: 'worker', timeout: 300_000 },
  ],
  bare: [
    async ({}, use) => use(await compileCpp({ sources: ['test/helpers/bare.cpp'], flags: ['-O2'] })),
    { scope: 'worker', timeout: 300_000 },
  ],
  main: async ({ electron }, use) => {
    const main = (work, arg?) =>
      electron.evaluate((_, [source, value]) => (0, eval)(`(${source})`)(value), [String(work), arg])
    const held = () =>
      main(() =>
        process
          .getActiveResourcesInfo()
          .filter((kind) => /Pipe|TCP|Process|Timeout/.test(kind))
          .sort(),
      )
    const before = await held()
    await use(main)
    await electron.evaluate(async ({ BrowserWindow }) => {
      await globalThis.bridge?.close()
      for (const win of BrowserWindow.getAllWindows()) win.destroy()
    })
    expect(await main(() => globalThis.uncaught.splice(0))).toEqual([])
    await expect.poll(held).toEqual(before)
  },
  open: async ({ electron, main }, use) => {
    await use(async (options) => {
      const [page, id] = await Promise.all([
        electron.waitForEvent('window'),
        main((arg) => globalThis.openWindow(arg), options),
      ])
      windowIds.set(page, id)
      await page.waitForLoadState()
      return page
    })
  },
  withWindow: async ({ electron }, use) => {
    await use((page, work, arg) =>
      electron.evaluate(
        ({ BrowserWindow }, [id, source, value]) => (0, eval)(`(${source})`)(BrowserWindow.fromId(id), value),
        [windowIds.get(page), String(work), arg],
      ),
    )
  },
})

export { expect }
