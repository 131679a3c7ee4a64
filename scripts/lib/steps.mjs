import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ensureDisplay } from './display.mjs'
import { ensureElectron } from './electron.mjs'
import { playwrightCounts, summarize, vitestCounts, withReport } from './reports.mjs'
import { run, runTool } from './run.mjs'

/** Gives `steps` Electron, a display and a folder for reports. Prints the sum of its results, and returns an exit code. */
export async function runSteps(steps) {
  const { version } = await ensureElectron()
  const display = await ensureDisplay()
  const reports = mkdtempSync(join(tmpdir(), 'native-ipc-reports-'))
  try {
    const { text, code } = summarize(await steps({ version, env: display.env, reports }))
    console.log(`\n${text}`)
    return code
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
  return { title, ok: code === 0 }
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
  return [...results, withReport(result, file, vitestCounts)]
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
  return withReport(result, file, playwrightCounts)
}
