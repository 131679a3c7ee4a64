// Runs other people's programs, unchanged, as helpers, and follows the README in its template.
// Arguments go to Playwright.
import { prepare } from './lib/prepare.mjs'
import { main } from './lib/run.mjs'
import { playwright, runSteps } from './lib/steps.mjs'

await main(async () => {
  await prepare({ system: ['electron', 'cpp', 'python', 'programs'] })
  return runSteps(async (setting) => [await playwright(setting, ['--config=test/programs', ...process.argv.slice(2)])])
})
