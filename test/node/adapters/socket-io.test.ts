import { once } from 'node:events'
import { createServer } from 'node:http'
import fc from 'fast-check'
import { Server } from 'socket.io'
import { io as dial, Manager } from 'socket.io-client'
import { describe, expect, it } from 'vitest'
import { socketIo } from '../../../src/node/adapters/socket-io.js'
import { eventsOf, listening, newBridge } from '../../support/bridge.js'
import { checkForLeaks, defer } from '../../support/leaks.js'
import { coded, collect, expectFailure, until, fillQueue } from '../../support/watch.js'
import { disconnectsOf, freePort, reaches, watchTurns } from './support.js'

const QUICK = { transports: ['websocket'], forceNew: true, reconnectionDelay: 5, reconnectionDelayMax: 10 }
const next = (socket, name) => new Promise((resolve) => socket.once(name, (...args) => resolve(args)))

async function startServer(port = 0) {
  const http = createServer().listen(port, '127.0.0.1')
  const io = new Server(http, { maxHttpBufferSize: 1e7 })
  defer(() => io.close())
  await once(http, 'listening')
  return Object.assign(io, { url: `http://127.0.0.1:${http.address().port}` })
}

function startClient(url, options = {}) {
  const socket = dial(url, { ...QUICK, ...options })
  defer(() => void socket.disconnect())
  return socket
}

/** `ours` is the socket under the bridge, and `theirs` the helper's. */
async function pair(role, options = {}, endpoint = {}) {
  const io = await startServer()
  const client = startClient(`${io.url}/n`)
  const joined = next(io.of('/n'), 'connection')
  const transport = socketIo(role === 'server' ? io.of('/n') : client, options)
  const bridge = await listening({ transport, ...endpoint })
  const [[server]] = await Promise.all([joined, until(() => client.connected)])
  const [ours, theirs] = role === 'server' ? [server, client] : [client, server]
  const theirWebSocket = role === 'server' ? client.io.engine.transport.ws : server.conn.transport.socket
  return { bridge, io, ours, theirs, theirWebSocket }
}

checkForLeaks()

describe.each(['server', 'client'])('socketIo as the %s', (role) => {
  it('carries events and acks both ways, with binary at any depth', async () => {
    const { bridge, theirs } = await pair(role)
    const heard = eventsOf(bridge, 'h:__proto__')
    theirs.on('echo', (input, ack) => ack(input))
    bridge.onInvoked('h:twice', (input) => [input, input])
    for (const value of [0, false, null, '', [1, 2], { deep: [{ png: Uint8Array.of(0, 255) }] }, Uint8Array.of(7)]) {
      expect(await bridge.invoke('h:echo', value)).toEqual(value)
    }
    expect(await theirs.emitWithAck('twice', Buffer.of(1))).toEqual([Buffer.of(1), Buffer.of(1)])
    theirs.emit('__proto__')
    theirs.emit('__proto__', [1])
    await expect.poll(() => heard).toEqual([undefined, [1]])
    const notes = collect(theirs.on.bind(theirs, 'note'), (...args) => args)
    await Promise.all([bridge.send('h:note'), bridge.send('h:note', [1, 2]), bridge.send('h:note', new Date(0))])
    await expect.poll(() => notes).toEqual([[], [[1, 2]], ['1970-01-01T00:00:00.000Z']])
  })

  it('takes the payloads of a spread event as its arguments, and refuses several for any other', async () => {
    const { bridge, theirs } = await pair(role, { spread: ['move', 'swap'] })
    const [moves, others] = [eventsOf(bridge, 'h:move'), eventsOf(bridge, 'h:other')]
    theirs.on('swap', (a, b, ack) => ack(b, a))
    theirs.on('other', (ack) => ack(1, 2))
    bridge.onInvoked('h:swap', ([a, b]) => [b, a])
    expect(await bridge.invoke('h:swap', [[1], Uint8Array.of(2)])).toEqual([Uint8Array.of(2), [1]])
    expect(await new Promise((resolve) => theirs.emit('swap', 1, 2, (...args) => resolve(args)))).toEqual([2, 1])
    theirs.emit('other', 1, 2)
    for (const args of [[], [[1]], [1, 2]]) theirs.emit('move', ...args)
    await expect.poll(() => moves).toEqual([[], [[1]], [1, 2]])
    expect([others, bridge.errors]).toEqual([[], [coded('INVALID_PAYLOAD', /"other" .* 2 arguments.* spread/)]])
    await expectFailure(bridge.invoke('h:other'), 'INVALID_PAYLOAD', 'spread')
    await expectFailure(bridge.invoke('h:swap', 1), 'INVALID_PAYLOAD', 'arrays of arguments')
  })

  it('gives an empty ack where there is no result, and logs why', async () => {
    const { bridge, theirs } = await pair(role)
    bridge.onInvoked('h:throw', () => Promise.reject(new Error('it broke')))
    bridge.onInvoked('h:map', () => new Map())
    for (const name of ['nobody', 'throw', 'map']) expect(await theirs.emitWithAck(name)).toBeUndefined()
    expect(bridge.logs.filter(({ level }) => level === 'warning').map(({ message }) => message)).toEqual(
      ['UNKNOWN_CHANNEL', 'it broke', 'instance of Map'].map((text) => expect.stringContaining(text)),
    )
  })

  it('refuses reserved names, streams and what Socket.IO would distort', async () => {
    const { bridge, theirs } = await pair(role)
    const heard = collect(theirs.onAny.bind(theirs))
    for (const name of ['connect', 'connect_error', 'disconnect', 'disconnecting', 'newListener', 'removeListener']) {
      await expectFailure(bridge.send(`h:${name}`), 'UNSUPPORTED', 'for itself')
      await expectFailure(bridge.invoke(`h:${name}`), 'UNSUPPORTED', 'for itself')
    }
    await expectFailure(bridge.stream('h:x').next(), 'UNSUPPORTED')
    for (const value of [1n, NaN, new Set(), /x/, { _placeholder: true, num: 0 }]) {
      await expectFailure(bridge.invoke('h:x', { list: [value] }), 'INVALID_PAYLOAD', 'at payload.list[0]')
    }
    const cycle = []
    cycle.push(cycle)
    await expectFailure(bridge.invoke('h:x', cycle), 'INVALID_PAYLOAD', 'a cycle at payload[0]')
    await bridge.send('h:last')
    await expect.poll(() => heard).toEqual(['last'])
  })

  it('holds what arrives to the limits, and passes on no rounded integer', async () => {
    const { bridge, theirs } = await pair(role, {}, { maxMessageBytes: 100, maxDepth: 2 })
    const heard = eventsOf(bridge, 'h:7')
    for (const value of ['x'.repeat(101), Buffer.alloc(101), [[[]]], 2 ** 53 + 2, 1e300]) theirs.emit(7, value)
    await expect.poll(() => heard).toEqual([1e300])
    expect(bridge.errors.map(({ code }) => code)).toEqual([
      'TOO_LARGE',
      'TOO_LARGE',
      'INVALID_PAYLOAD',
      'INVALID_PAYLOAD',
    ])
    theirs.on('large', (ack) => ack('x'.repeat(101)))
    await expectFailure(bridge.invoke('h:large'), 'TOO_LARGE')
  })

  it('forgets an ack after a timeout or a cancel', async () => {
    const { bridge, ours, theirs } = await pair(role)
    const acks = collect(theirs.on.bind(theirs, 'hang'))
    const heldAcks = () => ours.acks.size ?? Object.keys(ours.acks).length
    const controller = new AbortController()
    const cancelled = bridge.invoke('h:hang', undefined, { signal: controller.signal, timeoutMs: 0 })
    await expectFailure(bridge.invoke('h:hang', undefined, { timeoutMs: 5 }), 'TIMEOUT')
    expect(heldAcks()).toBe(1)
    controller.abort()
    await expectFailure(cancelled, 'ABORTED')
    expect(heldAcks()).toBe(0)
    const last = bridge.invoke('h:hang')
    await until(() => acks.length === 3)
    acks.forEach((ack, n) => ack(n))
    expect(await last).toBe(2)
  })

  it.each([
    ['closed', ({ theirs }) => theirs.disconnect()],
    ['dropped', ({ theirWebSocket }) => theirWebSocket.terminate()],
  ])('says that a connection was %s', async (reason, end) => {
    const sides = await pair(role)
    const disconnects = disconnectsOf(sides.bridge)
    const call = sides.bridge.invoke('h:hang')
    end(sides)
    await expectFailure(call, 'REMOTE_DISCONNECT')
    expect(disconnects).toEqual([{ peer: 1, reason, message: expect.any(String) }])
  })

  it('refuses sends while the peer does not read, and takes them again when it does', async () => {
    const { bridge, theirs, theirWebSocket } = await pair(role, {}, { maxQueuedBytes: 500_000 })
    const heard = collect(theirs.onAny.bind(theirs))
    const send = () => bridge.send('h:e', 'x'.repeat(100_000))
    theirWebSocket.pause()
    const { error, sent } = await fillQueue(send)
    expect(error).toEqual(coded('BUSY'))
    theirWebSocket.resume()
    await until(() => heard.length === sent)
    await send()
  })

  it('gives the event loop turns during a flood', async () => {
    const { bridge, theirs } = await pair(role)
    const seen = watchTurns(bridge, 'h:e')
    for (let n = 0; n < 300; n++) theirs.emit('e', 'x'.repeat(8000))
    await until(() => seen.total === 300)
    expect(seen.longestRun).toBeLessThan(40)
  })

  it('echoes any JSON, or says why not', async () => {
    const { bridge, theirs } = await pair(role)
    bridge.onInvoked('h:echo', (input) => input)
    const property = fc.asyncProperty(fc.jsonValue({ stringUnit: 'binary' }), async (value) => {
      const result = await theirs.emitWithAck('echo', value)
      if (result === undefined) expect(bridge.errors.splice(0)).toEqual([coded('INVALID_PAYLOAD')])
      else expect(JSON.stringify(result)).toBe(JSON.stringify(value))
    })
    await fc.assert(property, { seed: 5, numRuns: 300 })
  })
})

describe('socketIo on a namespace', () => {
  it('shares one connection between endpoints, and leaves the server to the app', async () => {
    const io = await startServer()
    const at = (name) => ({ transport: socketIo(io.of(name)) })
    const bridge = await newBridge({ a: at('/a'), b: at('/b') }).listen()
    expect(bridge.address('b')).toBe(`${io.url}/b`)
    const manager = new Manager(io.url, QUICK)
    const sockets = ['/a', '/b'].map((name) => manager.socket(name).on('who', (ack) => ack(name)))
    defer(() => sockets.forEach((socket) => socket.disconnect()))
    expect([await bridge.invoke('a:who'), await bridge.invoke('b:who'), io.engine.clientsCount]).toEqual([
      '/a',
      '/b',
      1,
    ])
    await expectFailure(listening(at('/a')), 'ENDPOINT_IN_USE', '/a')
    await bridge.restart('a')
    await until(() => !sockets[0].connected)
    expect(await bridge.invoke('b:who')).toBe('/b')
    await bridge.close()
    expect([io.httpServer.listening, io.of('/a').listenerCount('connection')]).toEqual([true, 0])
  })

  it('takes a client that came first, on long polling, and many more', async () => {
    const io = await startServer()
    const first = startClient(io.url, { transports: ['polling'] }).on('who', (ack) => ack('first'))
    await next(first, 'connect')
    const bridge = await listening({ transport: socketIo(io.of('/')), peers: 'many' })
    const second = startClient(io.url).on('who', (ack) => ack('second'))
    await next(second, 'connect')
    expect(await Promise.all([1, 2].map((to) => bridge.invoke('h:who', undefined, { to })))).toEqual([
      'first',
      'second',
    ])
    defer(() => io.httpServer.closeAllConnections())
  })

  it('refuses an Origin that is not listed', async () => {
    const io = await startServer()
    const bridge = await listening({ transport: socketIo(io.of('/'), { origins: ['app://mine'] }) })
    const heard = eventsOf(bridge, 'h:from')
    const from = (origin) => startClient(io.url, { extraHeaders: { origin } }).emit('from', origin)
    await next(from('app://mine'), 'connect')
    await next(from('app://other'), 'disconnect')
    await expect.poll(() => heard).toEqual(['app://mine'])
    expect([bridge.errors, (await bridge.status('h')).peers]).toEqual([[coded('FORBIDDEN', 'app://other')], [1]])
  })
})

describe('socketIo on a client socket', () => {
  it('follows its reconnection, gives up with it, and dials again on restart', async () => {
    const port = await freePort()
    const serve = async () => (await startServer(port)).on('connection', (socket) => socket.on('hi', (ack) => ack(1)))
    const first = await serve()
    const socket = startClient(`http://127.0.0.1:${port}`, { reconnectionAttempts: 3, autoConnect: false })
    const bridge = await listening({ transport: socketIo(socket) })
    const states = collect(bridge.onStatus.bind(null, 'h'), ({ state }) => state)
    expect(await bridge.invoke('h:hi')).toBe(1)
    first.sockets.forEach(({ conn }) => conn.close())
    await expect.poll(async () => (await bridge.status('h')).peers).toEqual([2])
    expect(states).toContain('reconnecting')

    await first.server.close()
    await reaches(bridge, 'failed')
    await expectFailure(bridge.invoke('h:hi'), 'REMOTE_DISCONNECT', `Gave up on http://127.0.0.1:${port}/`)
    await serve()
    await bridge.restart()
    expect(await bridge.invoke('h:hi')).toBe(1)
    await bridge.restart()
    expect(await bridge.invoke('h:hi')).toBe(1)
    await bridge.close()
    expect([socket.active, socket.listenersAny()]).toEqual([false, []])
  })

  it('fails waiting calls with the cause when the server turns it away', async () => {
    const io = await startServer()
    io.use((_socket, done) => done(new Error('wrong password')))
    const bridge = await listening({ transport: socketIo(startClient(io.url)) })
    await expectFailure(bridge.invoke('h:hi'), 'REMOTE_DISCONNECT', 'wrong password')
  })

  it('refuses what is no socket, and options that would replay or time calls', () => {
    const idle = (options) => dial('http://127.0.0.1:1', { autoConnect: false, forceNew: true, ...options })
    expect(() => socketIo('/name')).toThrow(coded('INVALID_ENDPOINT', 'takes a namespace'))
    expect(() => socketIo(new Server())).toThrow(coded('INVALID_ENDPOINT', "io.of('/')"))
    expect(() => socketIo(idle({ retries: 3 }))).toThrow(coded('INVALID_ENDPOINT', 'retries'))
    expect(() => socketIo(idle({ ackTimeout: 3 }))).toThrow(coded('INVALID_ENDPOINT', 'timeoutMs'))
    expect(() => socketIo(idle(), { spread: 'move' })).toThrow(coded('INVALID_ENDPOINT', 'list of strings'))
  })
})
