import { bundleScenarios, expected } from '../test/testing/bundle.mjs'
import { expect, test } from './support/test.js'

test('mockIpc works in a browser page', async ({ open }) => {
  const page = await open({ attach: false, url: 'about:blank', webPreferences: { preload: '' } })
  expect(await page.evaluate(() => [typeof process, typeof ipc])).toEqual(['undefined', 'undefined'])
  expect(JSON.parse(await page.evaluate(await bundleScenarios()))).toEqual(expected)
})

test('mockIpc refuses a page that has the real window.ipc', async ({ open }) => {
  const page = await open({ attach: false })
  await expect(page.evaluate(await bundleScenarios())).rejects.toThrow('Load it without the preload')
})
