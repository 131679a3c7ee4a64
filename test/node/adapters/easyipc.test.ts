import { once } from 'node:events'
import { createServer } from 'node:net'
import fc from 'fast-check'
import { describe, expect, it, vi } from 'vitest'
import { easyIpc } from '../../../src/node/adapters/easyipc.js'
import { Bodies } from '../../../src/node/adapters/easyipc/bodies.js'
import { aesEax } from '../../../src/node/index.js'
import { DEFAULT_LIMITS } from '../../../src/shared/limits.js'
import { eventsOf, listening } from '../../support/bridge.js'
import { checkForLeaks, defer } from '../../support/leaks.js'
import { RawPeer } from '../../support/raw-peer.js'
import { coded, deferred, expectFailure, never, until, fillQueue } from '../../support/watch.js'
import { dialPort, envelope, greeting, joinClient, nextEvent, nextWithId, nng, SUCCESS } from './easyipc-wire.js'
import { damaged, disconnectsOf, freePort, hex, KEY, OTHER_KEY, portOf, reaches } from './support.js'
import { vectors, writeByteByByte } from './support.js'

const { publishPort, requestPort } = vectors('easyipc')
const failed = (text) => ({ event: '__response__', data: { status: 'error', message: expect.stringContaining(text) } })
const serving = (options = {}) => listening({ transport: easyIpc({ port: 0 }), ...options })

async function hold(port, onSocket) {
  const server = createServer({ noDelay: true }, onSocket)
  defer(() => void server.close())
  await once(server.listen(port, '127.0.0.1'), 'listening')
}

/** A bridge that dials a scripted server. */
async function dialling(options = {}) {
  const port = await freePort()
  const sockets = ['PUB', 'REP'].map((type) => ({ type, ...deferred() }))
  for (const [offset, { type, resolve }] of sockets.entries()) {
    await hold(port + offset, (socket) => (socket.write(greeting(type)), resolve(new RawPeer(socket))))
  }
  const bridge = await listening({ transport: easyIpc({ port, role: 'client', reconnect: false }), ...options })
  const [events, requests] = await Promise.all(sockets.map(({ promise }) => promise))
  expect([await events.take(8), await requests.take(8)]).toEqual([hex(publishPort[1]), hex(requestPort[1])])
  await reaches(bridge, 'connected')
  return { bridge, events, requests }
}

checkForLeaks()

describe('easyIpc as the server', () => {
  it.each([
    ['in one piece', (raw, bytes) => raw.write(bytes)],
    ['byte by byte', writeByteByByte],
  ])('holds the recorded conversation, given %s', async (_how, write) => {
    const bridge = await serving()
    const greet = vi.fn(() => ({ ok: true }))
    bridge.onInvoked('h:greet', greet)
    const [events, requests] = [await dialPort(bridge, 0), await dialPort(bridge, 1)]
    await write(events, hex(publishPort[1]))
    await write(requests, hex(requestPort[1], requestPort[2]))
    await bridge.send('h:tick', { n: 1 })
    expect(await requests.take(31)).toEqual(hex(requestPort[0], requestPort[3]))
    expect(await events.take(47)).toEqual(hex(publishPort[0], publishPort[2]))
    expect(greet.mock.calls[0][0]).toEqual({ who: 'app' })
  })

  it('gives an emit to onInvoked, else to onReceived, else says that there is no handler', async () => {
    const bridge = await serving({ retain: ['kept'] })
    const { ask } = await joinClient(bridge)
    expect(await ask(envelope('constructor', 1))).toEqual({
      event: '__error__',
      data: { message: expect.stringContaining('h:constructor') },
    })
    const heard = eventsOf(bridge, 'h:constructor')
    expect(await ask(envelope('constructor', 2))).toEqual(SUCCESS)
    bridge.onInvoked('h:constructor', (input) => (input === 'quiet' ? undefined : input))
    for (const value of [0, false, null, '']) expect(await ask(envelope('constructor', value))).toBe(value)
    expect(await ask(envelope('constructor', 'quiet'))).toEqual(SUCCESS)
    expect(heard).toEqual([2])

    expect(await ask(envelope('kept', 3))).toEqual(SUCCESS)
    const late = eventsOf(bridge, 'h:kept')
    await expect.poll(() => late).toEqual([3])
  })

  it('answers every request that fails, and keeps the client', async () => {
    const bridge = await serving({ timeoutMs: 20, maxMessageBytes: 100, maxDepth: 2 })
    bridge.onInvoked('h:echo', (input) => input)
    bridge.onInvoked('h:throw', () => Promise.reject(new Error('it broke')))
    bridge.onInvoked('h:hang', never)
    bridge.onInvoked('h:large', () => 'x'.repeat(200))
    const { ask } = await joinClient(bridge)
    expect(await ask(envelope('throw'))).toEqual(failed('it broke'))
    expect(await ask(envelope('hang'))).toEqual(failed('No answer within 20 ms'))
    expect(await ask(envelope('large'))).toEqual(failed('past the limit'))
    expect(await ask(envelope('echo', 'x'.repeat(300_000)))).toEqual(failed('past the limit'))
    expect(await ask(envelope('echo', [[[]]]))).toEqual(failed('nests deeper'))
    expect(await ask('{"event":')).toEqual(failed('not JSON'))
    expect(await ask('{"event":5}')).toEqual(failed('needs a string'))
    expect(await ask(Buffer.from('{"event":"\xff"}', 'latin1'))).toEqual(failed('not UTF-8'))
    expect(await ask(envelope('echo', [[]]))).toEqual([[]])
  })

  it('reads JSON as native code writes it', async () => {
    const bridge = await serving()
    const heard = eventsOf(bridge, 'h:n')
    const { ask } = await joinClient(bridge)
    await ask('\ufeff{"event":"n","data":[18446744073709551615]}\r\n\0')
    expect(heard).toEqual([[18446744073709551615n]])
  })

  it('refuses a payload that would close the envelope and name another event', () => {
    const bodies = new Bodies({ settings: { limits: DEFAULT_LIMITS } })
    expect(() => bodies.writeEvent('allowed', '1,"event":"other"}\0')).toThrow(coded('INVALID_PAYLOAD'))
  })

  it('runs a repeated request once, and cancels it when its client goes', async () => {
    const bridge = await serving()
    const disconnects = disconnectsOf(bridge)
    const signals = []
    bridge.onInvoked('h:slow', (_input, { signal }) => (signals.push(signal), never()))
    const { events, requests, ask } = await joinClient(bridge)
    await requests.write(nng(envelope('slow'), 7), nng(envelope('slow'), 7))
    await ask(envelope('other'), 8)
    expect(signals).toHaveLength(1)
    requests.socket.end()
    await until(() => signals[0].aborted)
    events.socket.end()
    await expect.poll(() => disconnects).toEqual([{ peer: 1, reason: 'dropped' }])
  })

  it('takes all clients as one peer: each gets an event once, and its own reply', async () => {
    const bridge = await serving()
    const disconnects = disconnectsOf(bridge)
    const both = deferred()
    const inputs = []
    bridge.onInvoked('h:echo', (input) => (inputs.push(input) === 2 && both.resolve(), both.promise.then(() => input)))
    const clients = [await joinClient(bridge), await joinClient(bridge)]
    expect(await Promise.all(clients.map(({ ask }, n) => ask(envelope('echo', n), 1)))).toEqual([0, 1])
    await bridge.broadcast('h:a')
    await bridge.send('h:b', 2)
    for (const { events } of clients) {
      expect([await nextEvent(events), await nextEvent(events)]).toEqual([
        { event: 'a', data: null },
        { event: 'b', data: 2 },
      ])
    }
    await Promise.all([clients[0].events.destroy(), clients[0].requests.destroy()])
    expect(await clients[1].ask(envelope('echo', 3))).toBe(3)
    expect(await bridge.status('h')).toMatchObject({ peers: [1] })
    await Promise.all([clients[1].events.destroy(), clients[1].requests.destroy()])
    await expect.poll(() => disconnects).toEqual([{ peer: 1, reason: 'closed' }])
  })

  it('keeps an event for a client whose second socket is late', async () => {
    const bridge = await serving()
    await (await dialPort(bridge, 1)).write(greeting('REQ'))
    await bridge.send('h:early', 1)
    const events = await dialPort(bridge, 0)
    await events.write(greeting('SUB'))
    await events.take(8)
    expect(await nextEvent(events)).toEqual({ event: 'early', data: 1 })
  })

  it('refuses sends while its only client does not read, and drops one that falls behind another', async () => {
    const bridge = await serving({ maxQueuedBytes: 500_000 })
    const send = () => bridge.send('h:e', 'x'.repeat(100_000))
    const stuck = await joinClient(bridge)
    await send().then(() => nextEvent(stuck.events))
    stuck.events.socket.pause()
    expect((await fillQueue(send)).error).toEqual(coded('BUSY', 'yet to read'))

    const { events, ask } = await joinClient(bridge)
    await ask(envelope('here'))
    for (let sent = 0; !bridge.errors.some(({ message }) => message.includes('client was dropped')); sent++) {
      expect(sent).toBeLessThan(200)
      await send().then(() => nextEvent(events))
    }
    await send().then(() => nextEvent(events))
  })

  it.each([
    ['the ports mixed up', greeting('SUB'), 'PROTOCOL'],
    ['no request ID', Buffer.concat([greeting('REQ'), nng('{"event":"x"}')]), 'PROTOCOL'],
    ['an endless message', Buffer.concat([greeting('REQ'), Buffer.alloc(12, 0xff)]), 'TOO_LARGE'],
  ])('drops a socket with %s, and no other', async (_what, bytes, code) => {
    const bridge = await serving()
    const { ask } = await joinClient(bridge)
    const raw = await dialPort(bridge, 1)
    await raw.write(bytes)
    await raw.closed
    expect(bridge.errors).toEqual([coded(code)])
    expect(await ask(envelope('x'))).toMatchObject({ event: '__error__' })
  })

  it('lets neither a tampered request nor a wrong key reach a handler', async () => {
    const [eax, onCompromised, handler] = [aesEax(KEY), vi.fn(), vi.fn()]
    const bridge = await serving({ encryption: eax, onCompromised })
    bridge.onInvoked('h:x', handler)
    const { requests } = await joinClient(bridge)
    const plain = Buffer.from(envelope('x'))
    const tampered = eax.encrypt(plain)
    tampered[20] ^= 1
    for (const body of [tampered, aesEax(OTHER_KEY).encrypt(plain), plain]) {
      await requests.write(nng(body, 1))
      expect((await nextWithId(requests, eax.decrypt)).value).toEqual(failed('tampered'))
    }
    expect([onCompromised.mock.calls.length, handler.mock.calls.length]).toEqual([3, 0])
  })

  it('cannot call a client, and takes both ports or neither', async () => {
    await expectFailure((await serving()).invoke('h:x'), 'UNSUPPORTED', 'Use send')
    await expectFailure(serving({ transport: easyIpc({ port: 65_535 }) }), 'INVALID_ENDPOINT', 'port + 1')
    const port = await freePort()
    await hold(port + 1)
    await expectFailure(serving({ transport: easyIpc({ port }) }), 'ENDPOINT_IN_USE', String(port + 1))
    await hold(port)
    expect(portOf((await serving()).address())).not.toBe(port)
  })

  it('answers damaged input with coded errors alone', async () => {
    const bridge = await serving({ maxMessageBytes: 1000 })
    bridge.onInvoked('h:greet', (input) => input)
    const property = fc.asyncProperty(damaged(hex(requestPort[1], requestPort[2], requestPort[2])), async (bytes) => {
      const raw = await dialPort(bridge, 1)
      raw.socket.end(bytes)
      await raw.closed
    })
    await fc.assert(property, { seed: 5, numRuns: 300 })
    await reaches(bridge, 'waiting')
    expect(new Set(bridge.errors.map(({ code }) => code))).toEqual(
      new Set(['PROTOCOL', 'INVALID_PAYLOAD', 'TOO_LARGE']),
    )
  })
})

describe('easyIpc as a client', () => {
  it('hears the recorded event, and matches replies by their ID', async () => {
    const { bridge, events, requests } = await dialling()
    const ticks = eventsOf(bridge, 'h:tick')
    await writeByteByByte(events, hex(publishPort[2]))
    await expect.poll(() => ticks).toEqual([{ n: 1 }])
    const calls = [bridge.invoke('h:a', 1), bridge.invoke('h:b')]
    const [first, second] = [await nextWithId(requests), await nextWithId(requests)]
    expect([first.value, second.value]).toEqual([
      { event: 'a', data: 1 },
      { event: 'b', data: null },
    ])
    await requests.write(nng('"second"', second.id), nng('"first"', first.id))
    expect(await Promise.all(calls)).toEqual(['first', 'second'])
  })

  it('fails only the call whose reply is unreadable, too large or late', async () => {
    const { bridge, requests } = await dialling({ maxMessageBytes: 100 })
    const answer = async (body) => requests.write(nng(body, (await nextWithId(requests)).id))
    await Promise.all([expectFailure(bridge.invoke('h:x'), 'INVALID_PAYLOAD', 'not JSON'), answer('{')])
    await Promise.all([expectFailure(bridge.invoke('h:x'), 'TOO_LARGE'), answer('1'.repeat(101))])
    await expectFailure(bridge.invoke('h:x', 0, { timeoutMs: 5 }), 'TIMEOUT')
    const next = bridge.invoke('h:x')
    await answer('"late"').then(() => answer('9007199254740993'))
    expect(await next).toBe(9007199254740993n)
  })

  it('loses no send to a bridge that is still busy with the one before', async () => {
    const server = await serving()
    const heard = []
    server.onInvoked('h:slow', (input) => (heard.push(input), never()))
    server.onInvoked('h:heard', () => heard)
    const client = await listening({ transport: easyIpc({ port: portOf(server.address()), role: 'client' }) })
    for (const input of [1, 2, 3]) await client.send('h:slow', input)
    expect(await client.invoke('h:heard')).toEqual([1, 2, 3])
  })

  it('ends both sockets when one ends', async () => {
    const { bridge, events, requests } = await dialling()
    const call = bridge.invoke('h:x')
    events.socket.end()
    await expectFailure(call, 'REMOTE_DISCONNECT')
    await requests.closed
  })

  it('reports damaged events and replies, and reads on', async () => {
    const { bridge, events, requests } = await dialling()
    const heard = eventsOf(bridge, 'h:last')
    const body = damaged(
      Buffer.from(JSON.stringify({ event: '__response__', data: { status: 'error', message: 'é' } })),
    )
    const property = fc.asyncProperty(body, async (bytes) => {
      const outcome = bridge.invoke('h:x').catch((error) => error)
      await Promise.all([events.write(nng(bytes)), requests.write(nng(bytes, (await nextWithId(requests)).id))])
      const result = await outcome
      if (result instanceof Error) expect(['INVALID_PAYLOAD', 'REMOTE_ERROR']).toContain(result.code)
    })
    await fc.assert(property, { seed: 5, numRuns: 300 })
    await events.write(nng(envelope('last', 1)))
    await expect.poll(() => heard).toEqual([1])
    expect(new Set(bridge.errors.map(({ code }) => code))).toEqual(new Set(['INVALID_PAYLOAD']))
  })
})
