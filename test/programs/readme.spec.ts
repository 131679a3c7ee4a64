// Follows the README in the stock template. Its commands, edits and files all come from the README itself.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { chromium, expect, test } from '@playwright/test'
import { offlineElectron } from '../../e2e/support/new-app.js'
import { launchApp } from '../../scripts/lib/launch-app.mjs'
import { run } from '../../scripts/lib/run.mjs'
import { havingOne, promised, setUp, writingOne } from '../manual/pages.js'
import { makeTemporaryFolder, pack, writeFiles } from '../package/install.js'

test.describe.configure({ timeout: 600_000 })

const ENV = {
  // The global set-up's build leaves it at 'production', with which npm would skip the template's tools.
  NODE_ENV: undefined,
  npm_config_yes: 'true',
  // Electron's install script would download it. The tests bring their own.
  npm_config_ignore_scripts: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_prefer_offline: 'true',
}

let base: string
let project: string
let electron: Awaited<ReturnType<typeof offlineElectron>>

const shell = (commands: string, cwd = project) =>
  run('sh', ['-ec', commands], { cwd, capture: true, env: { ...electron.env, ...ENV } })

/** Each hunk's old lines must stand in its file exactly once. */
function applyDiff(diff: string) {
  for (const [, file, hunks] of diff.matchAll(/^--- (.+)\n((?:(?!--- ).*\n)+)/gm)) {
    let text = readFileSync(join(project, file), 'utf8')
    for (const hunk of hunks.split('@@\n')) {
      const without = (sign: string) => hunk.replace(new RegExp(`^[${sign}].*\n`, 'gm'), '').replace(/^./gm, '')
      const parts = text.split(without('+'))
      expect(parts, `${file} has this once:\n${without('+')}`).toHaveLength(2)
      text = parts.join(without('-'))
    }
    writeFiles(project, { [file]: text })
  }
}

test.beforeAll(async () => {
  test.setTimeout(600_000)
  electron = await offlineElectron()
  base = makeTemporaryFolder()
  project = join(base, 'my-app')
  await pack(base)
  await shell(setUp.block('sh').replace('/path/to/clone', `'${base}'`), base)
  applyDiff(setUp.block('diff'))
  writeFiles(project, setUp.files)
})
test.afterAll(() => rmSync(base, { recursive: true, force: true }))

async function useElectronVite(major: number) {
  const installed = () => readFileSync(join(project, 'node_modules/electron-vite/package.json'), 'utf8')
  const isInstalled = () => JSON.parse(installed()).version.startsWith(`${major}.`)
  if (!isInstalled()) await shell(`npm install --save-dev electron-vite@${major}`)
  expect(isInstalled()).toBe(true)
}

async function expectGreeting() {
  const app = await launchApp({ ...electron, args: [...electron.args, project] })
  try {
    const page = await app.firstWindow()
    await expect(page.locator('body')).toHaveText(promised)
    // The template's own preload still works, and the contract's event comes too.
    expect(await page.evaluate(() => window.electron.process.versions.electron)).toBe(electron.version)
    const greeting = () =>
      new Promise((resolve, reject) => {
        window.ipc.onReceived('greeter:greeting', ({ name }) => name === 'Grüße' && resolve(name))
        window.ipc.invoke('greeter:greet', { name: 'Grüße' }).catch(reject)
      })
    expect(await page.evaluate(greeting)).toBe('Grüße')
  } finally {
    await app.close()
  }
}

/** Runs the README's last command, with Electron's own arguments after it. Closing the window ends it. */
async function expectGreetingInDevelopment() {
  const [command, ...args] = /then run `(.+?)`/.exec(setUp.text)![1].split(' ')
  const forElectron = [...electron.args, '--remote-debugging-port=0', `--user-data-dir=${join(base, 'profile')}`]
  const env = { ...process.env, ...electron.env, ...ENV }
  const dev = spawn(command, [...args, '--', '--', ...forElectron], { cwd: project, env, detached: true })
  const closed = once(dev, 'close')
  let output = ''
  for (const stream of [dev.stdout, dev.stderr]) stream.on('data', (text) => (output += text))
  try {
    const listening = /DevTools listening on (\S+)\s/
    await expect.poll(() => output, { timeout: 120_000 }).toMatch(listening)
    const [context] = (await chromium.connectOverCDP(listening.exec(output)![1])).contexts()
    const page = context.pages()[0] ?? (await context.waitForEvent('page'))
    await expect(page.locator('body')).toHaveText(promised, { timeout: 120_000 })
    expect(page.url()).toMatch(/^http:/)
    await page.close()
    await expect.poll(() => dev.exitCode).toBe(0)
  } finally {
    if (dev.exitCode === null) process.kill(-dev.pid!, 'SIGKILL')
    await closed
  }
}

for (const major of [5, 6]) {
  for (const path of [havingOne, writingOne]) {
    test(`"${path.text.split('\n')[0]}" works on electron-vite ${major}`, async () => {
      await useElectronVite(major)
      for (const helper of ['helper', 'helper.py']) rmSync(join(project, 'resources', helper), { force: true })
      writeFiles(project, path.files)
      for (const { language, code } of path.blocks) if (language === 'sh') await shell(code)
      await shell('npm run lint -- --max-warnings=0')
      // The template's build begins with its type check.
      expect((await shell('npm run build')).stdout).toMatch(/typecheck:node[^]*typecheck:web/)
      await expectGreeting()
      await expectGreetingInDevelopment()
    })
  }

  test(`the window can be sandboxed on electron-vite ${major}`, async () => {
    await useElectronVite(major)
    writeFiles(project, havingOne.files)
    applyDiff('--- src/main/index.ts\n-      sandbox: false\n+      sandbox: true\n')
    try {
      await shell('npx electron-vite build')
      await expectGreeting()
    } finally {
      applyDiff('--- src/main/index.ts\n-      sandbox: true\n+      sandbox: false\n')
    }
  })
}

test("an editor's check, as composite projects, finds the contract too", async () => {
  writeFiles(project, havingOne.files)
  await shell('npx tsc --noEmit -p tsconfig.node.json && npx tsc --noEmit -p tsconfig.web.json')
})
