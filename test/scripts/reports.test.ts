import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { playwrightCounts, summarize, vitestCounts, withReport } from '../../scripts/lib/reports.mjs'
import { runTool } from '../../scripts/lib/run.mjs'

const RUNNERS = {
  vitest: { args: ['run', '--config=config.mjs', '--outputFile=report.json'], count: vitestCounts },
  '@playwright/test': { args: ['test', '--config=config.mjs'], bin: 'playwright', count: playwrightCounts },
}

async function summaryOf(runner, body) {
  // Inside the repository, so that the runner is found.
  mkdirSync('.cache', { recursive: true })
  const cwd = mkdtempSync(resolve('.cache/reports-'))
  onTestFinished(() => rmSync(cwd, { recursive: true }))
  writeFileSync(join(cwd, 'config.mjs'), "export default { outputDir: 'output' }")
  writeFileSync(join(cwd, 'a.spec.mjs'), `import { expect, test } from '${runner}'\n${body}`)
  const { args, bin, count } = RUNNERS[runner]
  const env = { PLAYWRIGHT_JSON_OUTPUT_FILE: 'report.json' }
  const { code } = await runTool(runner, [...args, '--reporter=json'], { bin, cwd, env, capture: true, check: false })
  return summarize([withReport({ title: runner, ok: code === 0 }, join(cwd, 'report.json'), count)])
}

for (const runner of Object.keys(RUNNERS)) {
  test(`a run of ${runner} ends with each failed test and its cause`, async () => {
    const { text, code } = await summaryOf(
      runner,
      `test('sound', () => {})
       test.describe('group', () => test('broken', () => expect('apple').toBe('pear')))`,
    )
    expect(text).toMatch(/^FAILED .*a\.spec\.mjs.*group.*broken\n[^]*apple[^]*\n1 passed, 1 failed$/)
    expect(code).toBe(1)
  })

  test(`a run of ${runner} ends with the cause if a file cannot be loaded`, async () => {
    const { text, code } = await summaryOf(runner, "throw new Error('unloadable')")
    expect(text).toMatch(/unloadable[^]*\n0 passed, [12] failed$/)
    expect(code).toBe(1)
  })
}
