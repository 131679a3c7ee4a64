import { once } from 'node:events'
import { createServer } from 'node:http'
import { setImmediate as nextTurn } from 'node:timers/promises'
import fc from 'fast-check'
import { Server } from 'socket.io'
import { io } from 'socket.io-client'
import { describe, expect, it } from 'vitest'
import { easyIpc } from '../../src/node/adapters/easyipc.js'
import { nylonSock } from '../../src/node/adapters/nylonsock.js'
import { socketIo } from '../../src/node/adapters/socket-io.js'
import { webSocket } from '../../src/node/adapters/websocket.js'
import { pipe, tcp } from '../../src/node/index.js'
import { jsonRpc } from '../../src/node/protocols/index.js'
import { eventsOf, joinHelper, joinRaw, listening, stateOf } from '../support/bridge.js'
import { checkForLeaks, defer, uniqueName } from '../support/leaks.js'
import { check } from '../support/properties.js'
import { dialTyped, RESULT, typed } from '../support/raw-peer.js'
import { collect, range, spin, until } from '../support/watch.js'
import { portOf } from './adapters/support.js'

checkForLeaks()

const ONE_TRY = { role: 'client', reconnect: false }
const dialPort = (transport, more?) => (address) => transport({ port: portOf(address), ...ONE_TRY, ...more })
const dialPipe = (address) => pipe(address, ONE_TRY)

async function socketIoServer() {
  const server = new Server(createServer().listen(0, '127.0.0.1'))
  defer(() => server.close())
  await once(server.httpServer, 'listening')
  return socketIo(server.of('/'))
}

/** How to listen, how to dial, and the options of both ends. Without options, the other end is a Node helper. */
const PAIRS = [
  ['typed on a pipe', () => pipe(uniqueName()), dialPipe],
  ['typed on TCP', () => tcp({ port: 0 }), dialPort(tcp)],
  ['typed on a WebSocket', () => webSocket({ port: 0 }), dialPort(webSocket)],
  ['bare frames on a pipe', () => pipe(uniqueName()), dialPipe, { format: 'json' }],
  ['JSON-RPC on TCP', () => tcp({ port: 0 }), dialPort(tcp), { protocol: jsonRpc() }],
  ['JSON-RPC on a WebSocket', () => webSocket({ port: 0 }), dialPort(webSocket), { protocol: jsonRpc() }],
  [
    'plain WebSocket messages',
    () => webSocket({ port: 0, frames: false }),
    dialPort(webSocket, { frames: false }),
    { format: 'json' },
  ],
  ['NylonSock', () => nylonSock({ port: 0, format: 'json' }), dialPort(nylonSock, { format: 'json' }), {}],
  ['EasyIPC', () => easyIpc({ port: 0 }), dialPort(easyIpc), {}],
  [
    'Socket.IO',
    socketIoServer,
    (address) => socketIo(io(address, { transports: ['websocket'], reconnection: false, forceNew: true })),
    {},
  ],
]

describe.each(PAIRS)('with both sides writing, %s', (_title, serve, dial, options) => {
  async function connect() {
    const channel = options?.format ? 'h' : 'h:e'
    const server = await listening({ transport: await serve(), ...options })
    const transport = dial(server.address())
    if (!options) {
      const helper = await joinHelper(server, { transport })
      return [side(server, channel, (gone) => server.onDisconnect('h', gone)), side(helper, 'e', helper.onDisconnect)]
    }
    const client = await listening({ transport, ...options })
    for (const bridge of [server, client]) await until(async () => (await stateOf(bridge)) === 'connected')
    return [server, client].map((bridge) => side(bridge, channel, (gone) => bridge.onDisconnect('h', gone)))
  }

  function side(verbs, channel, onDisconnect) {
    const heard = eventsOf(verbs, channel, ({ n }) => (spin(0.02), n))
    const gone = new Promise((resolve) => onDisconnect(() => resolve([...heard])))
    return { gone, close: verbs.close, send: (n, size = 0) => verbs.send(channel, { n, pad: 'x'.repeat(size) }) }
  }

  it('delivers all that one wrote before it closed, in order and before the disconnect', async () => {
    const plan = fc.record({
      closer: fc.nat(1),
      bursts: fc.array(fc.integer({ min: 1, max: 700 }), { minLength: 1, maxLength: 4 }),
      size: fc.constantFrom(0, 10, 2000),
    })
    await check(
      fc.asyncProperty(fc.noShrink(plan), async ({ closer, bursts, size }) => {
        const sides = await connect()
        const [leaving, staying] = [sides[closer], sides[1 - closer]]
        const chatter = setInterval(() => staying.send(0), 1)
        defer(() => clearInterval(chatter))
        const sends = []
        for (const burst of bursts) {
          await nextTurn()
          for (let n = 0; n < burst; n++) sends.push(leaving.send(sends.length, size))
        }
        let written = 0
        for (const send of sends) void send.then(() => written++)
        // A process may exit once it has closed.
        const closed = leaving.close().then(() => written)
        const heard = await staying.gone
        clearInterval(chatter)
        await Promise.all([closed, staying.close(), ...sends])
        expect([heard, await closed]).toEqual([range(sends.length), sends.length])
      }),
      6,
    )
  })
})

describe('a helper that writes 5,000 events and its last result, and closes with input unread', () => {
  async function burstAndGo(bridge) {
    const raw = await joinRaw(bridge)
    const story = eventsOf(bridge, 'h:n', (n) => (spin(0.02), n))
    bridge.onDisconnect('h', ({ peer }) => story.push(`${peer} left`))
    bridge.onConnect('h', ({ peer }) => story.push(`${peer} came`))
    const chatter = setInterval(() => bridge.send('h:tick'), 1)
    defer(() => clearInterval(chatter))
    raw.socket.pause()
    const last = bridge.invoke('h:burst')
    const events = range(5000).map((n) => typed('event', { name: 'n', value: String(n) }))
    await raw.write(...events, typed('result', { handle: RESULT + 1, value: '"last"' }))
    raw.socket.destroy()
    return { story, last }
  }

  it('loses nothing', async () => {
    const { story, last } = await burstAndGo(await listening())
    expect(await last).toBe('last')
    await expect.poll(() => story).toEqual([...range(5000), '1 left'])
  })

  it('loses nothing to its successor, which gets the calls made meanwhile', async () => {
    const bridge = await listening()
    const { story, last } = await burstAndGo(bridge)
    const next = await dialTyped(bridge.address())
    await next.write(typed('event', { name: 'n', value: '"first of the next"' }))
    const meanwhile = bridge.invoke('h:next')
    expect(await last).toBe('last')
    await expect.poll(() => story).toEqual([...range(5000), '1 left', '2 came', 'first of the next'])
    let call
    while (call?.kind !== 'call') call = await next.nextTyped()
    await next.write(typed('result', { handle: RESULT + call.handle, value: '2' }))
    expect(await meanwhile).toBe(2)
  })
})

it('replaces a peer that never stops writing', async () => {
  const bridge = await listening()
  const old = await joinRaw(bridge)
  const chatter = setInterval(() => old.write(typed('event', { name: 'n' })), 1)
  defer(() => clearInterval(chatter))
  const connects = collect((listener) => bridge.onConnect('h', listener))
  await dialTyped(bridge.address())
  await Promise.all([old.closed, until(() => connects.length === 1)])
})
