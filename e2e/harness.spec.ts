import { existsSync } from 'node:fs'
import { expect, test } from './support/test.js'

test("a test's code never runs in the middle of main's own", async ({ main, open, withWindow }) => {
  const page = await open({ attach: false })
  const begun = test.info().outputPath('begun')
  await main((begun) => {
    setTimeout(() => {
      globalThis.isBusy = true
      require('node:fs').writeFileSync(begun, '')
      for (const end = Date.now() + 1000; Date.now() < end;);
      globalThis.isBusy = false
    }, 20)
  }, begun)
  await expect.poll(() => existsSync(begun), { intervals: [10] }).toBe(true)
  expect(await Promise.all([main(() => isBusy), withWindow(page, () => isBusy)])).toEqual([false, false])
})
