import { randomBytes } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { isRunning } from '../support/running.js'
import { expect, test } from './support.js'

/** DHT and peer exchange are on unless turned off, and a proxy in the environment would take loopback too. */
const LOOPBACK_ONLY = [
  ...['--no-conf', '--no-netrc', '--no-proxy=127.0.0.1', '--interface=127.0.0.1', '--disable-ipv6'],
  ...['--enable-dht=false', '--enable-dht6=false', '--bt-enable-lpd=false', '--enable-peer-exchange=false'],
  ...['--follow-torrent=false', '--follow-metalink=false', '--async-dns=false', '--rpc-listen-all=false'],
]
const secret = randomBytes(16).toString('hex')
const token = `token:${secret}`

async function serve(body?: Buffer) {
  const server = createServer((_request, response) => response.end(body)).listen(0, '127.0.0.1')
  await once(server, 'listening')
  return { port: server.address().port, close: () => once(server.close(), 'close') }
}

test.beforeEach(async ({ main, folder }) => {
  // aria2 takes no port 0.
  const vacated = await serve()
  await vacated.close()
  const args = [...LOOPBACK_ONLY, '--enable-rpc', `--rpc-listen-port=${vacated.port}`, `--rpc-secret=${secret}`]
  await main(
    ([args, cwd, token]) => {
      const { jsonRpc } = require('electron-native-ipc/protocols')
      const { webSocket } = require('electron-native-ipc/websocket')
      const downloads = {
        spawn: {
          command: 'aria2c',
          args,
          cwd,
          ready: /listening on TCP port (\d+)/,
          stop: { signal: false, timeoutMs: 20_000 },
        },
        transport: (port) => webSocket({ role: 'client', url: `ws://127.0.0.1:${port}/jsonrpc` }),
        protocol: jsonRpc(),
        teardown: async (helper) => void (globalThis.goodbye = await helper.invoke('aria2.shutdown', [token])),
      }
      return start({ endpoints: { downloads } })
    },
    [args, folder, token],
  )
})

test('aria2c downloads a file, and notifies the page', async ({ open, folder }) => {
  const body = randomBytes(3 << 20)
  const server = await serve(body)
  try {
    const page = await open()
    const { gid, notified, status } = await page.evaluate(
      async ([token, url]) => {
        const complete = new Promise((resolve) => ipc.onReceived('downloads:aria2.onDownloadComplete', resolve))
        const gid = await ipc.invoke('downloads:aria2.addUri', [token, [url]])
        return { gid, notified: await complete, status: await ipc.invoke('downloads:aria2.tellStatus', [token, gid]) }
      },
      [token, `http://127.0.0.1:${server.port}/file.bin`],
    )
    expect([notified, status]).toMatchObject([[{ gid }], { status: 'complete', completedLength: `${body.length}` }])
    expect(readFileSync(join(folder, 'file.bin')).equals(body)).toBe(true)
    expect(
      await page.evaluate((token) => outcome(ipc.invoke('downloads:aria2.tellStatus', [token, 'ff'])), token),
    ).toMatchObject({ code: 'REMOTE_ERROR', data: { code: 1 } })
  } finally {
    await server.close()
  }
})

test('aria2c is shut down by its own call, with no signal, and can be started again', async ({ main, open, log }) => {
  const page = await open()
  const version = () => page.evaluate((token) => outcome(ipc.invoke('downloads:aria2.getVersion', [token])), token)
  expect(await version()).toMatchObject({ value: { version: expect.any(String) } })
  const { pid } = await page.evaluate(() => ipc.status('downloads'))
  await main(() => bridge.stop('downloads'))
  expect([await main(() => goodbye), isRunning(pid)]).toEqual(['OK', false])
  expect(await log()).not.toContain('was killed')
  expect(await page.evaluate(() => ipc.status('downloads'))).toMatchObject({ state: 'idle' })
  await main(() => bridge.start('downloads'))
  expect(await version()).toMatchObject({ value: { version: expect.any(String) } })
  expect(await main(() => errors)).toEqual([])
})
