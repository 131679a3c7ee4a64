// Checks the format of all Python, lints it, and type-checks the SDK. `--write` formats it first.
import { python, typeCheckPython } from './lib/python.mjs'
import { main, run } from './lib/run.mjs'
import { ensureSystemPackages } from './lib/system.mjs'

await main(async () => {
  await ensureSystemPackages('python')
  const mode = process.argv.includes('--write') ? [] : ['--check', '--diff']
  const options = { capture: true, check: false }
  const results = [
    await run(python, ['-m', 'black', '--line-length=120', '--target-version=py39', '--quiet', ...mode, '.'], options),
    await run(python, ['-m', 'flake8'], options),
    await typeCheckPython(),
  ]
  for (const { output } of results) process.stdout.write(output)
  return results.every(({ code }) => code === 0) ? 0 : 1
})
