import { prepare } from './lib/prepare.mjs'
import { main } from './lib/run.mjs'
import { besideVitest, playwright, runSteps, script, step } from './lib/steps.mjs'

await main(async () => {
  await prepare({ system: ['electron', 'cpp', 'cmake', 'peers', 'python', 'tests'] })
  return runSteps((setting) =>
    besideVitest(setting, async () => [
      await step('Prettier', 'prettier', ['--check', '.']),
      await step('ESLint', 'eslint', ['--max-warnings=0', '.']),
      await step('TypeScript', 'typescript', [], { bin: 'tsc' }),
      await script('Flake8 and Pyright', 'scripts/check-python.mjs'),
      await playwright(setting),
    ]),
  )
})
