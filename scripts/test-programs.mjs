// Runs other people's programs, unchanged, as helpers. Arguments go to Playwright.
import { prepare } from './lib/prepare.mjs'
import { main } from './lib/run.mjs'
import { playwright, runSteps } from './lib/steps.mjs'

await main(async () => {
  await prepare({ system: ['electron', 'python', 'programs'] })
  return runSteps(async (setting) => [await playwright(setting, ['--config=test/programs', ...process.argv.slice(2)])])
})
