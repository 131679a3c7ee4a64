import { JSDOM } from 'jsdom'
import { expect, it, onTestFinished } from 'vitest'
import { bundleScenarios, expected } from './bundle.mjs'

it("mockIpc works inside a jsdom window, which as under Jest has none of Node's globals", async () => {
  const { window } = new JSDOM('', { runScripts: 'outside-only' })
  onTestFinished(() => window.close())
  expect(window.eval('[typeof TextEncoder, typeof MessageChannel].join()')).toBe('undefined,undefined')
  expect(JSON.parse(await window.eval(await bundleScenarios()))).toEqual(expected)
})
