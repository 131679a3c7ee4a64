import { mkdirSync, readFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { expect, test } from './support.js'

const SERVER = resolve('node_modules/@modelcontextprotocol/server-filesystem/dist/index.js')

test("MCP's filesystem server asks the app for its roots, and runs the page's tools", async ({
  main,
  open,
  folder,
  log,
}) => {
  const root = join(folder, 'root')
  mkdirSync(root)
  await main(
    async ([command, server, root]) => {
      const { jsonRpc } = require('electron-native-ipc/protocols')
      const files = {
        spawn: { command, args: [server], start: 'lazy' },
        protocol: jsonRpc({ cancel: 'mcp' }),
        async setup(helper) {
          const clientInfo = { name: 'test', version: '1' }
          await helper.invoke('initialize', { protocolVersion: '2025-06-18', capabilities: { roots: {} }, clientInfo })
          await helper.send('notifications/initialized')
        },
      }
      await start({ endpoints: { files } })
      bridge.onInvoked('files:roots/list', () => ({ roots: [{ uri: `file://${root}` }] }))
    },
    [process.execPath, SERVER, root],
  )
  const page = await open()
  const use = (name, input) =>
    page.evaluate((params) => ipc.invoke('files:tools/call', params), { name, arguments: input })

  const { tools } = await page.evaluate(() => ipc.invoke('files:tools/list'))
  expect(tools.map(({ name }) => name)).toEqual(expect.arrayContaining(['read_text_file', 'write_file']))
  await expect.poll(async () => (await use('list_allowed_directories', {})).content[0].text).toContain(root)

  const path = join(root, 'notes.txt')
  const content = 'grüße 🎬\r\n\u2028'.repeat(50_000)
  await use('write_file', { path, content })
  expect(readFileSync(path, 'utf8') === content).toBe(true)
  expect((await use('read_text_file', { path })).content[0].text === content).toBe(true)
  expect(await use('read_text_file', { path: join(root, 'absent') })).toMatchObject({ isError: true })
  expect(await page.evaluate(() => outcome(ipc.invoke('files:no/such')))).toMatchObject({ code: 'UNKNOWN_CHANNEL' })
  expect(await log()).toContain('running on stdio')
  expect(await main(() => errors)).toEqual([])
})
