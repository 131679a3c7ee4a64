import { isRunning } from '../support/running.js'
import { expect, test } from './support.js'

const SOURCE = 'int answer = 42;\nint wrong = größe;\n'

test.beforeEach(async ({ main, folder }) => {
  await main((cwd) => {
    const { jsonRpc } = require('electron-native-ipc/protocols')
    globalThis.setups = []
    globalThis.clangd = (name) => ({
      spawn: {
        command: 'clangd',
        // Without its configuration files it knows of no remote index.
        args: ['--enable-config=false', '--background-index=false', '--pch-storage=memory'],
        cwd,
        stop: { timeoutMs: 20_000, signal: false },
      },
      protocol: jsonRpc({ framing: 'content-length', cancel: 'lsp' }),
      async setup(helper) {
        const { serverInfo } = await helper.invoke('initialize', { processId: null, rootUri: null, capabilities: {} })
        await helper.send('initialized', {})
        setups.push(`${name} ${serverInfo.name}`)
      },
      async teardown(helper) {
        await helper.invoke('shutdown')
        await helper.send('exit')
      },
    })
  }, folder)
})

async function openEditor(open, folder) {
  const page = await open()
  await page.evaluate((uri) => {
    window.edit = (endpoint, text) =>
      client.send(`${endpoint}:textDocument/didOpen`, { textDocument: { uri, languageId: 'cpp', version: 1, text } })
    window.hover = (endpoint, options) =>
      client.invoke(
        `${endpoint}:textDocument/hover`,
        { textDocument: { uri }, position: { line: 0, character: 5 } },
        options,
      )
  }, `file://${folder}/main.cpp`)
  return page
}

test('clangd gives diagnostics and a hover, hears a cancel, and leaves by its own calls', async ({
  main,
  open,
  folder,
  log,
}) => {
  await main(() => start({ endpoints: { lsp: clangd('lsp') } }))
  const page = await openEditor(open, folder)
  const { diagnostics } = await page.evaluate(
    (text) =>
      new Promise((resolve, reject) => {
        client.onReceived('lsp:textDocument/publishDiagnostics', resolve)
        edit('lsp', text).catch(reject)
      }),
    SOURCE,
  )
  expect(diagnostics).toMatchObject([{ message: expect.stringContaining("'größe'"), range: { start: { line: 1 } } }])
  expect((await page.evaluate(() => hover('lsp'))).contents.value).toContain('int answer = 42')
  expect(await page.evaluate(() => outcome(ipc.invoke('lsp:no/such', {})))).toMatchObject({ code: 'UNKNOWN_CHANNEL' })

  // Stopped, it finds the request and its cancel together, while it has a slow file to parse.
  const { pid } = await main(() => bridge.status('lsp'))
  const slow = 'constexpr int spin(int n) { for (int i = 0; i < 100000; i++) n ^= i; return n; }'
  process.kill(pid, 'SIGSTOP')
  const cancelled = await page
    .evaluate(async (text) => {
      await edit('lsp', text)
      const controller = new AbortController()
      const hovering = outcome(hover('lsp', { signal: controller.signal }))
      await client.status('lsp')
      controller.abort()
      await client.status('lsp')
      return hovering
    }, `${SOURCE}${slow}\nstatic_assert(spin(1) + spin(2) + spin(3));\n`)
    .finally(() => process.kill(pid, 'SIGCONT'))
  expect(cancelled).toMatchObject({ code: 'ABORTED' })
  await expect.poll(log).toMatch(/reply:textDocument\/hover.*error.*cancelled/i)

  await main(() => bridge.close())
  expect(await log()).toContain('LSP finished, exiting with status 0')
  expect(await main(() => [setups, errors])).toEqual([['lsp clangd'], []])
})

test('two clangd are added at run time, and one that is killed is set up again', async ({ main, open, folder }) => {
  await main(() => start({ endpoints: {} }))
  const page = await openEditor(open, folder)
  await main(() => Promise.all(['lsp/a', 'lsp/b'].map((name) => bridge.add(name, clangd(name)))))
  const hoverOver = (endpoint, text) =>
    page.evaluate(
      async ([endpoint, text]) => {
        if (text) await edit(endpoint, text)
        return (await hover(endpoint)).contents.value
      },
      [endpoint, text],
    )
  const pids = () => page.evaluate(() => Promise.all(['a', 'b'].map(async (n) => (await ipc.status(`lsp/${n}`)).pid)))
  expect(await hoverOver('lsp/a', 'int first;')).toContain('int first')
  expect(await hoverOver('lsp/b', 'int second;')).toContain('int second')

  const [a, b] = await pids()
  await page.evaluate(() => {
    window.lost = new Promise((resolve) => ipc.onDisconnect('lsp/a', resolve))
    return ipc.status('lsp/a')
  })
  process.kill(a, 'SIGKILL')
  await page.evaluate(() => lost)
  // clangd refuses whatever comes before `initialize`.
  expect(await hoverOver('lsp/a', 'int third;')).toContain('int third')
  expect(await hoverOver('lsp/b', undefined)).toContain('int second')
  expect((await main(() => setups)).sort()).toEqual(['lsp/a clangd', 'lsp/a clangd', 'lsp/b clangd'])

  const [next, same] = await pids()
  await main(() => bridge.remove('lsp/a'))
  expect([same, isRunning(next), isRunning(b)]).toEqual([b, false, true])
  expect(await page.evaluate(() => outcome(hover('lsp/a')))).toMatchObject({ code: 'UNKNOWN_CHANNEL' })
})
