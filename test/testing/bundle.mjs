import { Rolldown } from 'tsdown'
import { scenarios } from './scenarios.mjs'

export const expected = Object.fromEntries(Object.entries(scenarios).map(([name, [result]]) => [name, result]))

/** The built package and the scenarios as one script, which resolves with their results as JSON. */
export async function bundleScenarios() {
  const options = { input: 'test/testing/page.mjs', platform: 'browser', tsconfig: false, write: false }
  const { output } = await Rolldown.build({ ...options, output: { format: 'iife' } })
  return `${output[0].code}; runScenarios()`
}
