import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { expect, test } from '@playwright/test'
import { ensureElectron } from '../scripts/lib/electron.mjs'
import { run } from '../scripts/lib/run.mjs'
import { isRunning } from '../test/support/running.js'

let folder: string
test.beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), 'native-ipc-quit-'))))
test.afterEach(() => rmSync(folder, { recursive: true, maxRetries: 10 }))

const events = () => readFileSync(join(folder, 'events'), 'utf8').trim().split('\n')

/** Not under Playwright, which takes part in quitting. */
async function runApp(way: string, variables = {}, exitCode = 0) {
  const { executablePath, args, env } = await ensureElectron()
  const { code } = await run(
    executablePath,
    [...args, `--user-data-dir=${folder}`, resolve('e2e/fixtures/quitting.cjs'), way],
    {
      env: { ...env, ...variables, EVENTS: join(folder, 'events') },
      stdio: 'ignore',
      timeout: 60_000,
      killSignal: 'SIGKILL',
      check: false,
    },
  )
  expect(code).toBe(exitCode)
}

test('each quit event fires once for each request, and the quit waits for a helper that saves', async () => {
  await runApp('asks', { SAVE_SECONDS: '3' })
  expect(events()).toEqual(['before-quit', 'before-quit', 'will-quit', 'saved', 'quit 0'])
})

test('relaunch starts the next app after the helper has left', async () => {
  await runApp('relaunches')
  await expect
    .poll(events)
    .toEqual(['before-quit', 'will-quit', 'saved', 'quit 0', expect.stringMatching(/^relaunched/)])
  await expect.poll(() => isRunning(Number(events()[4].split(' ').at(-1)))).toBe(false)
})

test('a quit that closes the windows first, as an updater does, ends in `quit` with code 0', async () => {
  await runApp('updates')
  expect(events()).toEqual(['before-quit', 'will-quit', 'saved', 'quit 0'])
})

test('a listener that is added during the quit can still put it off', async () => {
  await runApp('postpones')
  expect(events()).toEqual(['before-quit', 'will-quit', 'done', 'before-quit', 'will-quit', 'saved', 'quit 0'])
})

test('a helper that neither reads nor leaves, and a teardown that never ends, do not keep the app', async () => {
  await runApp('hangs')
  expect(events().sort()).toEqual(['before-quit', 'killed', 'quit 0', 'saved', 'will-quit'])
})

test('a connection that will not close does not keep the app', async () => {
  await runApp('trickles')
  expect(events()).toEqual(['saved', 'before-quit', 'will-quit', 'quit 0'])
})

test("the code of the app's own exit() stands", async () => {
  await runApp('exits', {}, 4)
  expect(events()).toEqual(['saved', 'before-quit', 'will-quit', 'quit 4'])
})
