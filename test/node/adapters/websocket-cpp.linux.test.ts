// Linux only: WebSocket++ does not build with the newer Asio that Homebrew and vcpkg have.
import { randomBytes } from 'node:crypto'
import { beforeAll, expect, it } from 'vitest'
import { webSocket } from '../../../src/node/adapters/websocket.js'
import { buildPeer } from '../../helpers/peers/build.mjs'
import { eventsOf, listening } from '../../support/bridge.js'
import { checkForLeaks } from '../../support/leaks.js'
import { until } from '../../support/watch.js'
import { disconnectsOf, freePort, reaches, startProgram } from './support.js'

let command
beforeAll(async () => void (command = await buildPeer('websocket')))
checkForLeaks()

it('dials a WebSocket++ server: a subprotocol, deflate, pings, its size limit and close codes', async () => {
  const port = await freePort()
  const server = startProgram(command, ['server', String(port)])
  const transport = webSocket({
    role: 'client',
    url: `ws://127.0.0.1:${port}`,
    frames: false,
    protocols: ['peer.v2', 'peer.v1'],
    perMessageDeflate: true,
    ping: { intervalMs: 20, misses: 1000 },
    closeWith: { code: 4000, reason: 'the app quits' },
  })
  const bridge = await listening({ transport })
  const [heard, disconnects] = [eventsOf(bridge, 'h'), disconnectsOf(bridge)]
  const long = 'grüße '.repeat(50_000)
  for (const text of ['extensions', long, 'ping']) await bridge.send('h', text)
  await expect.poll(() => heard).toEqual([expect.stringContaining('permessage-deflate'), long, 'pong there?'])
  await until(() => server.output.includes('pinged'))

  await bridge.send('h', 'close')
  await expect.poll(() => disconnects).toEqual([{ peer: 1, reason: 'closed', code: 4001, message: 'as asked' }])
  // The server may hang up before all of it is written.
  await bridge
    .send('h', randomBytes(1_100_000).toString('base64'))
    .catch(({ code }) => expect(code).toBe('REMOTE_DISCONNECT'))
  await expect.poll(() => disconnects[1]).toMatchObject({ reason: 'dropped' })
  await reaches(bridge, 'connected')
  await bridge.close()
  await until(() => server.output.includes('closed 4000 the app quits'))
})

it('starts a WebSocket++ client that speaks our frames, and restarts it', async () => {
  const bridge = await listening({
    transport: webSocket({ port: 0, path: '/helper', protocols: ['peer.v1'] }),
    format: 'text',
    spawn: { command, args: ({ endpoint }) => ['client', endpoint], restart: { initialDelayMs: 1 } },
  })
  const disconnects = disconnectsOf(bridge)
  expect(await Promise.all(['one', '', 'three'].map((text) => bridge.invoke('h', text)))).toEqual(['ONE', '', 'THREE'])
  process.kill((await bridge.status('h')).pid, 'SIGKILL')
  await expect.poll(() => disconnects).toEqual([{ peer: 1, reason: 'dropped', code: 1006 }])
  expect(await bridge.invoke('h', 'again')).toBe('AGAIN')
})
