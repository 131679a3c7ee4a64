import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { ensureElectron } from '../scripts/lib/electron.mjs'
import { run } from '../scripts/lib/run.mjs'
import { expect, NODE_HELPER, test } from './support/test.js'

test('with descriptor 1023 open a command starts, and a script that cannot be launched fails and lets the app quit', async () => {
  const { executablePath, args, env } = await ensureElectron()
  const app = [`--user-data-dir=${test.info().outputPath()}`, resolve('e2e/fixtures/cramped.cjs')]
  const asAppImage = ['-c', 'ulimit -n 1024; exec "$@" 1023</dev/null', 'bash', executablePath]
  const options = { env, capture: true, timeout: 60_000, killSignal: 'SIGKILL' }
  const { stdout } = await run('bash', [...asAppImage, ...args, ...app, process.execPath, NODE_HELPER], options)
  expect(JSON.parse(stdout)).toEqual({
    pid: expect.any(Number),
    code: 'HELPER_FAILED',
    message: expect.stringContaining('launched no utility process'),
  })
})

test('a fatal error of V8 in a script is a crash like any other', async ({ main }) => {
  const spawn = { script: resolve('e2e/fixtures/fatal.cjs'), restart: { maxAttempts: 1 } }
  await main((spawn) => start({ endpoints: { h: { spawn } } }), spawn)
  await expect
    .poll(() => main(() => bridge.status('h')))
    .toMatchObject({ state: 'failed', restarts: 1, error: { message: expect.stringContaining('fatal error of V8') } })
})

test("a command that is not on PATH says so, and only main's log gives the PATH", async ({ main, open }) => {
  await main(() => start({ endpoints: { h: { spawn: { command: 'no-such-helper', env: { PATH: '/a:/private' } } } } }))
  const page = await open()
  const told = await page.evaluate(async () => [await outcome(ipc.invoke('h:any')), await ipc.status('h')])
  expect(told[0]).toMatchObject({ code: 'HELPER_FAILED', message: expect.stringContaining('not found on PATH') })
  expect(JSON.stringify(told)).not.toContain('/private')
  expect(JSON.stringify(await main(() => logs))).toContain('/a:/private')
})

test('a command in the archive of a universal build is taken from beside it', async ({ main }) => {
  const root = test.info().outputPath()
  const endpoints = {}
  for (const archive of ['app-arm64.asar', 'app-x64.asar']) {
    mkdirSync(join(root, `${archive}.unpacked`))
    symlinkSync(process.execPath, join(root, `${archive}.unpacked/node`))
    writeFileSync(join(root, `${archive}.unpacked/main.mjs`), `import ${JSON.stringify(NODE_HELPER)}`)
    endpoints[archive] = { spawn: { command: join(root, archive, 'node'), args: [join(root, archive, 'main.mjs')] } }
  }
  const pids = await main(async (endpoints) => {
    await start({ endpoints })
    return Promise.all(Object.keys(endpoints).map((name) => bridge.invoke(`${name}:pid`)))
  }, endpoints)
  expect(pids).toEqual([expect.any(Number), expect.any(Number)])
})
