import { mkdirSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { expect, NODE_HELPER, test } from './support/test.js'

/** The first script of a page. */
const USE = `<script>
  const { invoke } = window.ipc
  window.echoed = invoke('app:echo', { at: new Date(5), list: [1] }).then(({ at, list }) => [at.getTime(), ...list])
</script>`
const REWRITE = `document.open(); document.write(${JSON.stringify(USE).replace('</', '<\\/')}); document.close()`

const PAGES = {
  'has Trusted Types and a strict CSP': `<meta http-equiv="Content-Security-Policy"
    content="default-src 'none'; script-src 'unsafe-inline'; require-trusted-types-for 'script'">${USE}`,
  'rewrites itself': `<script>onload = () => { ${REWRITE} }</script>`,
  "patches JSON's functions": `<script>JSON.stringify = () => '0'; JSON.parse = () => 0</script>${USE}`,
  'has a Symbol and a Reflect of its own': `<script>class Reflect {}; const Symbol = 1</script>${USE}`,
  'has a Promise whose resolve waits for a timer': `<script>
    Promise = class extends Promise { static resolve = () => ({ then() {} }) }</script>${USE}`,
}

function write(name, text) {
  const { outputDir } = test.info()
  mkdirSync(outputDir, { recursive: true })
  writeFileSync(join(outputDir, name), text)
  return join(outputDir, name)
}

const urlOf = (html) => pathToFileURL(write('index.html', html)).href

test.beforeEach(({ main }) =>
  main(
    (script) => start({ endpoints: { node: { spawn: { script } }, app: { handlers: { echo: (v) => v } } } }),
    NODE_HELPER,
  ),
)

for (const [name, html] of Object.entries(PAGES)) {
  test(`window.ipc works in a page that ${name}`, async ({ main }) => {
    // Not through Playwright's page, which needs the globals that these pages replace.
    const echoed = await main(async (url) => {
      const win = require('electron').BrowserWindow.fromId(await openWindow({ url }))
      return win.webContents.executeJavaScript('window.echoed')
    }, urlOf(html))
    expect(echoed).toEqual([5, 1])
  })
}

test("window.ipc works beside what an app's ES module preload exposes", async ({ open }) => {
  const preload = write(
    'preload.mjs',
    `import { contextBridge } from 'electron'
    import { exposeBridge } from '${pathToFileURL(resolve('dist/preload.mjs'))}'
    contextBridge.exposeInMainWorld('before', 1)
    exposeBridge()
    contextBridge.exposeInMainWorld('after', 2)`,
  )
  const page = await open({ url: urlOf(USE), webPreferences: { preload, sandbox: false } })
  expect(await page.evaluate(async () => [await echoed, before, after])).toEqual([[5, 1], 1, 2])
})

test('the client opens its link after the page has rewritten itself', async ({ open }) => {
  const page = await open()
  const echoed = await page.evaluate(async () => {
    document.open()
    document.close()
    return (await freshClient()).invoke('app:echo', 1)
  })
  expect(echoed).toBe(1)
})

test('window.ipc sends the result of match, and an Error whose cause is a DOM event', async ({ open }) => {
  const page = await open()
  const seen = await page.evaluate(async () => {
    const failure = new Error('No image', { cause: new Event('error') })
    const { found, error } = await ipc.invoke('node:echo', { found: 'abc'.match(/b/), error: failure })
    return [[...found], found.index, error.message]
  })
  expect(seen).toEqual([['b'], 1, 'No image'])
})
