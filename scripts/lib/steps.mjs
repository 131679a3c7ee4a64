import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ensureDisplay } from './display.mjs'
import { ensureElectron } from './electron.mjs'
import { run, runTool } from './run.mjs'

/** Gives `steps` Electron, a display and a folder for reports. Prints the sum of its results, and returns an exit code. */
export async function runSteps(steps) {
  const { version } = await ensureElectron()
  const display = await ensureDisplay()
  const reports = mkdtempSync(join(tmpdir(), 'native-ipc-reports-'))
  try {
    return summarize(await steps({ version, env: display.env, reports }))
  } finally {
    rmSync(reports, { recursive: true, force: true })
    await display.stop()
  }
}

export const step = (title, tool, args, options) =>
  titled(title, () => runTool(tool, args, { ...options, check: false }))

export const script = (title, file) => titled(title, () => run(process.execPath, [file], { check: false }))

async function titled(title, start) {
  console.log(`\n== ${title}`)
  const { code } = await start()
  return { title, ok: code === 0, passed: 0, failed: 0, skipped: 0 }
}

/** Most tests wait more than they compute, so Vitest runs beside `others`. Its output follows theirs. */
export async function besideVitest({ env, reports }, others) {
  const file = join(reports, 'vitest.json')
  const args = ['run', '--reporter=default', '--reporter=json', `--outputFile.json=${file}`]
  const running = runTool('vitest', args, { env, capture: true, check: false })
  const results = await others()
  const result = await titled('Vitest', async () => {
    const ended = await running
    console.log(ended.output)
    return ended
  })
  const counted = withReport(result, file, (report) => ({
    passed: report.numPassedTests,
    failed: report.numFailedTests,
    skipped: report.numPendingTests + report.numTodoTests,
  }))
  return [...results, counted]
}

export async function playwright({ env, reports, version }, args = []) {
  const file = join(reports, 'playwright.json')
  const options = { bin: 'playwright', env: { ...env, PLAYWRIGHT_JSON_OUTPUT_FILE: file } }
  const result = await step(
    `Playwright on Electron ${version}`,
    '@playwright/test',
    ['test', '--reporter=list,json', ...args],
    options,
  )
  return withReport(result, file, ({ stats }) => ({
    passed: stats.expected,
    failed: stats.unexpected + stats.flaky,
    skipped: stats.skipped,
  }))
}

function withReport(result, file, count) {
  if (!existsSync(file)) return { ...result, ok: false }
  return { ...result, ...count(JSON.parse(readFileSync(file, 'utf8'))) }
}

function summarize(results) {
  console.log()
  let passed = 0
  let failed = 0
  for (const result of results) {
    passed += result.passed
    // A step can fail with no failing test. It counts as one, so that "0 failed" always means success.
    failed += Math.max(result.failed, result.ok ? 0 : 1)
    if (!result.ok) console.log(`${result.title} failed`)
    if (result.skipped > 0) console.log(`${result.title} did not run ${result.skipped} of its tests`)
  }
  console.log(`${passed} passed, ${failed} failed`)
  return failed === 0 ? 0 : 1
}
