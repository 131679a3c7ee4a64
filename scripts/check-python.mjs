// Lints all Python, and type-checks the SDK.
import { python, typeCheckPython } from './lib/python.mjs'
import { main, run } from './lib/run.mjs'
import { ensureSystemPackages } from './lib/system.mjs'

await main(async () => {
  await ensureSystemPackages('python')
  const results = await Promise.all([run(python, ['-m', 'flake8'], { capture: true, check: false }), typeCheckPython()])
  for (const { output } of results) process.stdout.write(output)
  return results.every(({ code }) => code === 0) ? 0 : 1
})
