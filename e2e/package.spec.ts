import { readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, type Page, test } from '@playwright/test'
import { launchApp } from '../scripts/lib/launch-app.mjs'
import { runTool } from '../scripts/lib/run.mjs'
import { promised, readManual, setUp, writingOne } from '../test/manual/pages.js'
import {
  ENTRIES,
  EXPORTS_FILE,
  install,
  link,
  makeTemporaryFolder,
  NAME,
  pack,
  writeFiles,
} from '../test/package/install.js'
import { compileHelper, offlineElectron, packageApp, SCAFFOLD } from './support/new-app.js'

/** The README's contract and C++ helper, with the packaging page's main. */
const files: Record<string, string> = {
  ...SCAFFOLD,
  'src/preload/contract.d.ts': setUp.files['src/preload/contract.d.ts'],
  ...writingOne.files,
  ...readManual('docs/packaging.md', 'An app with no preload').files,
}

let base: string
let project: string
let electron: Awaited<ReturnType<typeof offlineElectron>>

test.beforeAll(async () => {
  electron = await offlineElectron()
  base = makeTemporaryFolder()
  project = join(base, 'new app')
  await install(project, await pack(base))
  link(project, ['electron', 'electron-vite', 'vite', '@types/node', 'ws', 'socket.io'])
  writeFiles(project, files)
  await compileHelper(project, writingOne.block('sh'))
})
test.afterAll(() => rmSync(base, { recursive: true, force: true }))

/** Puts the manual's files in the app, with `changes` on top. */
function write(type: 'module' | 'commonjs', changes: Record<string, string> = {}) {
  for (const name of ['src', 'out']) rmSync(join(project, name), { recursive: true, force: true })
  const manifest = {
    ...JSON.parse(readFileSync(join(project, 'package.json'), 'utf8')),
    type,
    main: 'out/main/index.js',
  }
  writeFiles(project, { 'package.json': JSON.stringify(manifest), ...files, ...changes })
}

function edited(file: string, ...edits: [RegExp, string][]) {
  const text = edits.reduce((code, [from, to]) => {
    expect(code).toMatch(from)
    return code.replace(from, to)
  }, files[file])
  return { [file]: text }
}

const typecheck = () => runTool('typescript', [], { bin: 'tsc', cwd: project, capture: true })
const build = () => runTool('electron-vite', ['build'], { cwd: project, capture: true, env: electron.env })

async function inWindow(options: object, check: (page: Page) => Promise<unknown>) {
  const app = await launchApp({ ...electron, args: [...electron.args, project], ...options })
  try {
    await check(await app.firstWindow())
  } finally {
    await app.close()
  }
}

const showsResults = (page: Page) => expect(page.locator('body')).toHaveText(`${promised} 1 4 9 16`)

/** Packages the built app, and checks it. */
async function runPackaged() {
  const { executablePath, asar } = await packageApp(project, electron.executablePath, join(base, 'packaged'))
  // With the fuse on, this variable would make the executable plain Node.
  const options = { executablePath, args: electron.args, env: { ELECTRON_RUN_AS_NODE: '1' } }
  await inWindow(options, async (page) => {
    await showsResults(page)
    expect(page.url()).toContain('/app.asar/out/renderer/')
  })
  return { options, asar }
}

test("the manual's app typechecks, and its contract catches a wrong input", async () => {
  write('module')
  await typecheck()
  write('module', edited('src/renderer/main.ts', [/'Ada'/, '3']))
  await expect(typecheck()).rejects.toThrow(/main\.ts.*'number' is not assignable to type 'string'/)
})

for (const type of ['module', 'commonjs'] as const) {
  test(`it runs in a ${type} app, from its folder and from an asar with RunAsNode off`, async () => {
    write(type)
    await build()
    await inWindow({}, showsResults)
    await runPackaged()
  })
}

test('it runs from a dev server', async () => {
  write('module')
  await build()
  const { createServer } = await import('vite')
  const renderer = { root: join(project, 'src/renderer'), cacheDir: join(project, '.vite') }
  const server = await createServer({
    ...renderer,
    configFile: false,
    logLevel: 'error',
    server: { host: '127.0.0.1', port: 0 },
  })
  try {
    const url = (await server.listen()).resolvedUrls!.local[0]
    await inWindow({ env: { ...electron.env, ELECTRON_RENDERER_URL: url } }, async (page) => {
      await showsResults(page)
      expect(page.url()).toBe(url)
    })
  } finally {
    await server.close()
  }
})

test('a helper that was not unpacked fails with the fix', async () => {
  // A path of the app's own, which spawn is the first to try.
  const ownPath = edited(
    'src/main/bridge.ts',
    [/^import type/m, "import { app } from 'electron'\nimport type"],
    [/helperPath\('helper'\)/, "app.getAppPath() + '/resources/helper'"],
  )
  write('module', ownPath)
  await build()
  const { options, asar } = await runPackaged()
  rmSync(`${asar}.unpacked`, { recursive: true })
  await inWindow(options, async (page) => {
    await page.waitForURL(/index\.html$/)
    const failure = await page.evaluate(() => window.ipc.invoke('greeter:greet', { name: '' }).catch((error) => error))
    expect(failure).toMatchObject({
      code: 'HELPER_FAILED',
      message: expect.stringContaining('Unpack it from the asar'),
    })
  })
})

test("an app's own sandboxed preload, and the manual's Node helper, work from an asar", async () => {
  write('module', {
    ...readManual('docs/packaging.md', 'Edge cases').files,
    ...readManual('docs/node.md').files,
    ...edited('src/main/index.ts', [/require\.resolve\(.*\)/, "join(__dirname, '../preload/index.cjs')"]),
    'src/preload/index.ts': "import { exposeBridge } from 'electron-native-ipc/preload'\nexposeBridge()",
  })
  await typecheck()
  await build()
  await runPackaged()
})

test('Electron loads the values in the exports snapshot, by import and by require', async () => {
  const list = (entries: string[]) => `
    import { createRequire } from 'node:module'
    const require = createRequire(import.meta.url)
    const found = { import: [], require: [] }
    for (const entry of ${JSON.stringify(entries)}) {
      const lines = (module) => Object.keys(module).map((name) => entry + ' value ' + name)
      found.import.push(...lines(await import('${NAME}/' + entry)))
      found.require.push(...lines(require('${NAME}/' + entry)))
    }`
  writeFiles(project, {
    'exports/index.html': '<!doctype html><title>Exports</title>',
    'exports/preload.mjs': `${list(['preload', 'renderer'])}
      require('electron').contextBridge.exposeInMainWorld('inPage', found)`,
    'exports/main.mjs': `${list(ENTRIES.filter((entry) => !['preload', 'renderer'].includes(entry)))}
      const { app, BrowserWindow } = require('electron')
      const webPreferences = { preload: require.resolve('./preload.mjs'), sandbox: false, spellcheck: false }
      app.whenReady().then(() => new BrowserWindow({ webPreferences }).loadFile('index.html', { hash: btoa(JSON.stringify(found)) }))`,
  })
  await inWindow({ args: [...electron.args, join(project, 'exports/main.mjs')] }, async (page) => {
    const found = await page.waitForFunction(
      () => window.inPage && [window.inPage, JSON.parse(atob(location.hash.slice(1)))],
    )
    const [inPage, inMain] = await found.jsonValue()
    const listed = readFileSync(EXPORTS_FILE, 'utf8')
      .match(/^.* value .*$/gm)!
      .sort()
    for (const how of ['import', 'require']) expect([...inMain[how], ...inPage[how]].sort()).toEqual(listed)
  })
})
