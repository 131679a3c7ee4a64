import { once } from 'node:events'
import { createServer } from 'node:https'
import fc from 'fast-check'
import { describe, expect, it, vi } from 'vitest'
import { WebSocket } from 'ws'
import { webSocket } from '../../../src/node/adapters/websocket.js'
import { aesEax } from '../../../src/node/index.js'
import { eventsOf, joinHelper, listening, newBridge } from '../../support/bridge.js'
import { connected, newClient, newServer } from '../../support/connections.js'
import { checkForLeaks, defer } from '../../support/leaks.js'
import { frame, header, hello, RESULT, typed } from '../../support/raw-peer.js'
import { coded, collect, drain, expectFailure, never, until, fillQueue } from '../../support/watch.js'
import { damaged, disconnectsOf, KEY, OTHER_KEY, portOf, reaches, selfSigned, watchTurns } from './support.js'

const serving = (options = {}, endpoint = {}) =>
  listening({ transport: webSocket({ port: 0, ...options }), ...endpoint })
const plain = (options = {}, endpoint = {}) => serving({ frames: false, ...options }, endpoint)

/** A client of the `ws` package. */
async function join(url, options = {}) {
  const ws = new WebSocket(url, options.protocols, options)
  const closed = new Promise((resolve) => ws.once('close', (code, reason) => resolve([code, String(reason)])))
  const messages = collect(ws.on.bind(ws, 'message'), (data, isBinary) => (isBinary ? data : String(data)))
  ws.on('error', () => {})
  defer(() => (ws.terminate(), closed))
  await once(ws, 'open')
  return Object.assign(ws, { closed, messages })
}

checkForLeaks()

describe('webSocket with our frames', () => {
  it.each([
    ['as it is', {}, {}],
    ['compressed and encrypted', { perMessageDeflate: true }, { encryption: aesEax(KEY) }],
  ])('carries the typed format to connectHelper, %s', async (_how, options, wire) => {
    const bridge = await serving(options, { token: 'secret', ...wire })
    expect(bridge.address()).toMatch(/^ws:\/\/127\.0\.0\.1:\d+\/$/)
    const transport = webSocket({ url: bridge.address(), reconnect: false, ...options })
    await expectFailure(joinHelper(bridge, { transport, token: 'wrong', ...wire }), 'FORBIDDEN', 'token')
    const handlers = {
      echo: (input) => input,
      *count(end) {
        for (let n = 0; n < end; n++) yield n
      },
    }
    const app = await joinHelper(bridge, { transport, token: 'secret', handlers, ...wire })
    const value = { when: new Date(5), ids: new Set([1n]), bytes: Uint8Array.of(0, 255), text: 'é'.repeat(2_000_000) }
    expect(await bridge.invoke('h:echo', value)).toEqual(value)
    expect(await drain(bridge.stream('h:count', 200))).toEqual([...Array(200).keys()])
    bridge.onInvoked('h:ask', () => 'yes')
    expect(await app.invoke('ask')).toBe('yes')
  })

  it('carries the connections', async () => {
    const server = await connected(newServer(webSocket({ port: 0 })))
    server.onInvoked((payload) => `${payload}!`)
    const client = await connected(newClient(webSocket({ port: portOf(server.address) })))
    expect(String(await client.invoke('hi'))).toBe('hi!')
    await expectFailure(() => newClient(webSocket({ port: 1, frames: false })), 'UNSUPPORTED')
  })

  it('sends one frame a message, and reads frames cut anywhere', async () => {
    const bridge = await serving({}, { format: 'text' })
    const heard = eventsOf(bridge, 'h')
    const ws = await join(bridge.address())
    await Promise.all([bridge.send('h', 'a'), bridge.send('h', 'b'.repeat(50_000))])
    await expect.poll(() => ws.messages).toEqual([frame(0, 'a'), frame(0, 'b'.repeat(50_000))])

    const lists = fc.array(fc.string({ unit: 'grapheme' }), { minLength: 1 })
    const property = fc.asyncProperty(lists, fc.array(fc.nat(20)), async (texts, cuts) => {
      let bytes = Buffer.concat([...texts.map((text) => frame(0, text)), frame(1)])
      for (const cut of [...cuts, Infinity]) {
        ws.send(bytes.subarray(0, cut))
        bytes = bytes.subarray(cut)
      }
      await once(ws, 'message')
      expect(heard.splice(0)).toEqual(texts)
    })
    await fc.assert(property, { seed: 5, numRuns: 100 })
  })

  it('fails only the call whose result is too large, and drops a peer for any other frame', async () => {
    const bridge = await serving({}, { format: 'text', maxMessageBytes: 10 })
    const ws = await join(bridge.address())
    const call = bridge.invoke('h', '')
    ws.send(frame(RESULT + 1, 'x'.repeat(11)))
    await expectFailure(call, 'TOO_LARGE')
    ws.send(header(0, 11))
    expect(await ws.closed).toEqual([1009, expect.stringContaining('11 bytes')])
  })

  it('tells a peer that sends text about frames: false', async () => {
    const bridge = await serving({}, { format: 'text' })
    const ws = await join(bridge.address())
    ws.send('hello')
    expect(await ws.closed).toEqual([1002, expect.stringContaining('frames: false')])
  })

  it('reads a whole flood before its close, and gives the event loop turns', async () => {
    const bridge = await serving({}, { format: 'text' })
    const [seen, disconnects] = [watchTurns(bridge, 'h'), disconnectsOf(bridge)]
    const ws = await join(bridge.address())
    for (let n = 0; n < 3; n++) ws.send(Buffer.concat(Array(100).fill(frame(0, 'x'.repeat(2000)))))
    ws.close(1000)
    await expect.poll(() => disconnects).toMatchObject([{ reason: 'closed', code: 1000 }])
    expect(seen.total).toBe(300)
    expect(seen.longestRun).toBeLessThan(20)
  })

  it('answers damaged frames with coded errors alone', async () => {
    const bridge = await serving()
    bridge.onInvoked('h:echo', (input) => input)
    const conversation = Buffer.concat([
      hello(),
      typed('call', { handle: 1, name: 'echo', value: '[1]' }),
      typed('ping'),
    ])
    const property = fc.asyncProperty(damaged(conversation), async (bytes) => {
      const ws = await join(bridge.address())
      ws.send(bytes)
      ws.close()
      await ws.closed
    })
    await fc.assert(property, { seed: 5, numRuns: 200 })
    await reaches(bridge, 'waiting')
    expect(new Set(bridge.errors.map(({ code }) => code))).toEqual(new Set(['PROTOCOL', 'TOO_LARGE']))
  })
})

describe('webSocket with frames: false', () => {
  it.each([
    ['text', '\ufeffgrüße', '\ufeffgrüße'],
    ['text', '', ''],
    ['json', { id: 9007199254740993n }, '{"id":9007199254740993}'],
    ['bytes', Uint8Array.of(0, 255), Buffer.of(0, 255)],
  ])('makes one message of %s', async (format, value, message) => {
    const bridge = await plain({}, { format })
    const heard = eventsOf(bridge, 'h')
    const ws = await join(bridge.address())
    await bridge.send('h', value)
    ws.send(message)
    await expect.poll(() => [ws.messages, heard]).toEqual([[message], [value]])
    await expectFailure(bridge.invoke('h', value), 'UNSUPPORTED', 'Use send')
  })

  it.each([
    ['too large', 'x'.repeat(1001), {}, 'TOO_LARGE', 1009],
    ['too large once inflated', 'x'.repeat(100_000), { perMessageDeflate: true }, 'TOO_LARGE', 1009],
    ['not UTF-8', Buffer.of(0xff), {}, 'INVALID_PAYLOAD', 1007],
  ])('drops a peer for a message that is %s', async (_what, data, options, code, closeCode) => {
    const bridge = await plain(options, { maxMessageBytes: 1000 })
    const heard = eventsOf(bridge, 'h')
    const ws = await join(bridge.address())
    ws.send('x'.repeat(1000))
    ws.send(data, { binary: false })
    expect((await ws.closed)[0]).toBe(closeCode)
    expect([heard.length, bridge.errors]).toEqual([1, [coded(code)]])
  })

  it('encrypts each message, and lets none with another key through', async () => {
    const [eax, onCompromised] = [aesEax(KEY), vi.fn()]
    const bridge = await plain({}, { encryption: eax, onCompromised })
    const heard = eventsOf(bridge, 'h')
    const ws = await join(bridge.address())
    await bridge.send('h', 'secret')
    await until(() => ws.messages[0])
    expect(String(eax.decrypt(ws.messages[0]))).toBe('secret')
    ws.send(ws.messages[0])
    ws.send(aesEax(OTHER_KEY).encrypt(Buffer.from('forged')))
    await ws.closed
    expect([heard, onCompromised.mock.calls.length]).toEqual([['secret'], 1])
  })

  it('refuses sends to a peer that does not read, and still closes', async () => {
    const bridge = await plain({}, { maxQueuedBytes: 500_000 })
    ;(await join(bridge.address())).pause()
    expect((await fillQueue(() => bridge.send('h', 'x'.repeat(100_000)))).error).toEqual(coded('BUSY'))
    await bridge.close()
  })

  it('gives the event loop turns during a flood', async () => {
    const bridge = await plain()
    const seen = watchTurns(bridge, 'h')
    const ws = await join(bridge.address())
    for (let n = 0; n < 300; n++) ws.send('x'.repeat(8000))
    await until(() => seen.total === 300)
    expect(seen.longestRun).toBeLessThan(40)
  })

  it('with waitForFirstMessage, writes nothing until the peer has spoken', async () => {
    const bridge = await plain({}, { waitForFirstMessage: true, peers: 'many' })
    const ws = await join(bridge.address())
    await bridge.send('h', 'held')
    ws.ping()
    await once(ws, 'pong')
    expect(ws.messages).toEqual([])
    ws.send('ready')
    await expect.poll(() => ws.messages).toEqual(['held'])
  })
})

describe('a webSocket connection', () => {
  it('is refused for an Origin that is not listed, and costs no peer its place', async () => {
    const bridge = await plain({ origins: ['app://mine'] })
    await join(bridge.address(), { origin: 'app://mine' })
    for (const options of [
      { origin: 'app://other' },
      { origin: 'null' },
      { origin: 'app://old', protocolVersion: 8 },
    ]) {
      await expect(join(bridge.address(), options)).rejects.toThrow('403')
    }
    expect(bridge.errors).toEqual(Array(3).fill(coded('FORBIDDEN', 'list it in origins')))
    expect((await bridge.status('h')).peers).toEqual([1])
    await expect(join((await plain()).address(), { origin: 'app://mine' })).rejects.toThrow('403')
  })

  it('agrees on the best subprotocol, or is refused', async () => {
    const bridge = await plain({ protocols: ['v2', 'v1'] })
    expect((await join(bridge.address(), { protocols: ['v1', 'v2'] })).protocol).toBe('v2')
    await expect(join(bridge.address(), { protocols: ['v3'] })).rejects.toThrow('400')
    expect(bridge.errors).toEqual([coded('PROTOCOL', 'none of v2, v1')])
  })

  it.each([
    [(ws) => ws.close(), { reason: 'closed', code: 1005 }],
    [(ws) => ws.close(4000, 'done'), { reason: 'closed', code: 4000, message: 'done' }],
    [(ws) => ws.close(1011, 'broke'), { reason: 'dropped', code: 1011, message: 'broke' }],
    [(ws) => ws.terminate(), { reason: 'dropped', code: 1006 }],
  ])('says how it ended: %s', async (end, ending) => {
    const bridge = await serving({}, { format: 'text' })
    const disconnects = disconnectsOf(bridge)
    const ws = await join(bridge.address())
    const call = bridge.invoke('h', '')
    end(ws)
    await expectFailure(call, 'REMOTE_DISCONNECT')
    expect(disconnects).toEqual([{ peer: 1, ...ending }])
  })

  it('closes after what was sent, with the code and reason given', async () => {
    const bridge = await plain({ closeWith: { code: 4002, reason: 'bye' } })
    const ws = await join(bridge.address())
    await Promise.all([bridge.send('h', 'last'), bridge.close()])
    expect([await ws.closed, ws.messages]).toEqual([[4002, 'bye'], ['last']])
  })

  it('is dropped when pings go unanswered, and only then', async () => {
    const bridge = await plain({ ping: { intervalMs: 20, misses: 3 } }, { peers: 'many' })
    const live = await join(bridge.address())
    const pings = collect(live.on.bind(live, 'ping'))
    const silent = await join(bridge.address(), { autoPong: false })
    expect(await silent.closed).toEqual([1011, expect.stringContaining('none of 3 pings')])
    await until(() => pings.length > 6)
    expect((await bridge.status('h')).peers).toEqual([1])
  })

  it("shares the app's HTTPS server between endpoints, and leaves it open", async () => {
    const { cert, key } = selfSigned()
    const server = createServer({ cert, key }).listen(0, '127.0.0.1')
    defer(() => void server.close())
    const at = (path) => ({ transport: webSocket({ server, path }), format: 'text' })
    const bridge = await newBridge({ a: at('/a'), b: at('/b') }).listen()
    expect(bridge.address('b')).toBe(`wss://127.0.0.1:${server.address().port}/b`)
    bridge.onInvoked('a', never)
    bridge.onInvoked('b', () => 'from b')
    const headers = []
    server.on('upgrade', function note(request) {
      headers.push(request.headers['x-key'])
      server.off('upgrade', note)
    })
    const tls = { ca: cert, servername: 'localhost' }
    const dial = (url, options) =>
      listening({ transport: webSocket({ url, reconnect: false, ...options }), format: 'text' })
    const client = await dial(`${bridge.address('b')}?query`, { tls, headers: { 'X-Key': '7' } })
    expect([await client.invoke('h', ''), headers]).toEqual(['from b', ['7']])

    await expectFailure((await dial(bridge.address('b'))).invoke('h', ''), 'REMOTE_DISCONNECT', /self.signed/)
    await expectFailure((await dial(`${bridge.address('b')}x`, { tls })).invoke('h', ''), 'REMOTE_DISCONNECT', '404')
    await expectFailure(listening(at('/a')), 'ENDPOINT_IN_USE', '/a')
    await bridge.close()
    expect([server.listening, server.listenerCount('upgrade')]).toEqual([true, 0])
  })

  it.each([
    [{}, 'one of port, server and url'],
    [{ port: 1, url: 'ws://127.0.0.1' }, 'one of port, server and url'],
    [{ url: 'http://127.0.0.1' }, 'url is like'],
    [{ url: 'ws://127.0.0.1', role: 'server' }, 'url is for a client'],
    [{ port: 0, origin: [] }, 'no option "origin"'],
    [{ port: 0, origins: 'app://mine' }, 'list of strings'],
    [{ port: 0, protocols: ['a b'] }, 'distinct words'],
    [{ port: 0, path: 'x' }, 'slash'],
    [{ port: 0, ping: { intervalMs: 0 } }, 'intervalMs'],
    [{ port: 0, closeWith: null }, 'closeWith takes an object'],
    [{ port: 0, closeWith: { code: 1000, message: 'bye' } }, 'no option "message"'],
    [{ url: 'ws://127.0.0.1', headers: { 'a b': 'c' } }, 'headers cannot be sent'],
    [{ url: 'ws://127.0.0.1', headers: { a: 'b\n' } }, 'headers cannot be sent'],
    [{ url: 'ws://127.0.0.1', headers: 'a: b' }, 'headers is an object'],
    [{ port: 0, frames: 'false' }, 'frames is true or false'],
    [{ port: 0, closeWith: { code: 1006 } }, 'closeWith.code'],
    [{ port: 0, closeWith: { code: 1000, reason: 'é'.repeat(62) } }, '123 bytes'],
  ])('refuses the options %j', (options, text) => {
    expect(() => webSocket(options)).toThrow(coded('INVALID_ENDPOINT', text))
  })
})
