import { describe, expect, it } from 'vitest'
import { pipe, tcp } from '../../src/node/index.js'
import { eventsOf, joinHelper, joinRaw, listening, newBridge, stateOf } from '../support/bridge.js'
import { connected, newServer } from '../support/connections.js'
import { checkForLeaks, uniqueName } from '../support/leaks.js'
import { frame, RESULT } from '../support/raw-peer.js'
import { coded, collect, expectFailure, never, until } from '../support/watch.js'

checkForLeaks()

describe('bare formats', () => {
  it.each([
    ['text', '\ufeffgrüße\r\n\0', '\ufeffgrüße\r\n\0', ''],
    ['json', { a: [0, '', false, null] }, '{"a":[0,"",false,null]}', undefined],
    ['bytes', Uint8Array.of(0, 255), [0, 255], new Uint8Array(0)],
  ])('%s is the body and nothing else, in every direction', async (format, value, body, empty) => {
    const bridge = await listening({ format })
    const events = eventsOf(bridge, 'h')
    bridge.onInvoked('h', (input) => input)
    const raw = await joinRaw(bridge)
    const bytes = Buffer.from(body)
    void bridge.send('h', value)
    const results = Promise.all([bridge.invoke('h', value), bridge.invoke('h')])
    await raw.write(frame(0, bytes), frame(9, bytes), frame(RESULT + 1, bytes), frame(RESULT + 2))
    const expected = Buffer.concat([frame(0, bytes), frame(1, bytes), frame(2), frame(RESULT + 9, bytes)])
    expect(await raw.take(expected.length)).toEqual(expected)
    expect([await results, events]).toStrictEqual([[value, empty], [value]])
  })

  it('joins a character that is split between reads', async () => {
    const bridge = await listening({ format: 'text' })
    const events = eventsOf(bridge, 'h')
    const raw = await joinRaw(bridge)
    const bytes = frame(0, '🎬')
    await raw.write(frame(0, 'first'), bytes.subarray(0, 10))
    await until(() => events.length === 1)
    await raw.write(bytes.subarray(10))
    await expect.poll(() => events).toEqual(['first', '🎬'])
  })

  it.each(['text', 'json'])('fails only the message that is not UTF-8, in %s', async (format) => {
    const bridge = await listening({ format })
    const events = eventsOf(bridge, 'h', String)
    bridge.onInvoked('h', () => 'reached')
    const raw = await joinRaw(bridge)
    const latin1 = Buffer.from('"grüße"', 'latin1')
    const bad = expectFailure(bridge.invoke('h'), 'INVALID_PAYLOAD', 'h: The text is not UTF-8')
    await raw.next()
    await Promise.all([raw.write(frame(RESULT + 1, latin1), frame(0, latin1), frame(0, '1'), frame(5, latin1)), bad])
    expect(await raw.next()).toMatchObject({ handle: RESULT + 5, text: '' })
    expect([events, bridge.errors]).toEqual([['1'], [coded('INVALID_PAYLOAD', 'not UTF-8')]])
    expect(bridge.logs.at(-1)).toMatchObject({ level: 'warning', message: expect.stringContaining('not UTF-8') })
  })

  it('answers a call that nobody takes with an empty result, and logs why', async () => {
    const bridge = await listening({ format: 'json' })
    const raw = await joinRaw(bridge)
    await raw.write(frame(1, '{}'))
    expect(await raw.next()).toMatchObject({ handle: RESULT + 1, text: '' })
    expect(bridge.logs.at(-1)).toMatchObject({ endpoint: 'h', message: expect.stringContaining('onInvoked') })
  })

  it('has neither names nor streams', async () => {
    const bridge = await listening({ format: 'text' })
    await expectFailure(bridge.invoke('h:name'), 'UNKNOWN_CHANNEL', "just 'h'")
    await expectFailure(bridge.stream('h').next(), 'UNSUPPORTED', 'typed')
  })
})

describe('channels', () => {
  it.each([
    ['other:a', 'no endpoint "other"'],
    ['constructor:a', 'no endpoint "constructor"'],
    ['h', "'h:name'"],
    ['h:', "'h:name'"],
    ['h:\ud800', "'h:name'"],
    [`h:${'x'.repeat(2000)}`, 'at most'],
    [undefined, 'A channel is a string'],
  ])('refuses case %# at once', async (channel, cause) => {
    await expectFailure((await listening()).invoke(channel), 'UNKNOWN_CHANNEL', cause)
  })

  it('may hold colons and any letters after the endpoint', async () => {
    const bridge = await listening()
    await joinHelper(bridge, { handlers: { 'a:grüße': () => 1 } })
    expect(await bridge.invoke('h:a:grüße')).toBe(1)
  })
})

describe('peers', () => {
  it("'many' are told apart by to and from, and the newest is the default", async () => {
    const bridge = await listening({ peers: 'many' })
    const senders = eventsOf(bridge, 'h:hi', (name, { from }) => [name, from])
    bridge.onInvoked('h:whoAmI', (_input, { from }) => from)
    const apps = []
    for (const name of ['a', 'b', 'c']) apps.push(await joinHelper(bridge, { handlers: { name: () => name } }))
    const notes = apps.map((app) => eventsOf(app, 'note'))
    const { peers } = await bridge.status('h')
    expect(await Promise.all(apps.map((app) => app.invoke('whoAmI')))).toEqual(peers)
    void apps[1].send('hi', 'b')
    void bridge.send('h:note', 'one', { to: peers[0] })
    expect(await bridge.broadcast('h:note', 'all')).toBe(3)
    expect(await Promise.all(peers.map((to) => bridge.invoke('h:name', undefined, { to })))).toEqual(['a', 'b', 'c'])
    expect([notes, senders]).toEqual([[['one', 'all'], ['all'], ['all']], [['b', peers[1]]]])
    expect(await bridge.invoke('h:name')).toBe('c')
    await apps[2].close()
    await expect.poll(async () => (await bridge.status('h')).peers).toEqual(peers.slice(0, 2))
    expect(await bridge.invoke('h:name')).toBe('b')
    await expectFailure(bridge.invoke('h:name', undefined, { to: peers[2] }), 'REMOTE_DISCONNECT', 'not connected')
  })

  it("'latest' replaces the last, whose calls fail in both directions", async () => {
    const bridge = await listening()
    const signals = []
    bridge.onInvoked('h:wait', (_input, { signal }) => (signals.push(signal), never()))
    const old = await joinHelper(bridge, { handlers: { wait: never } })
    const lost = [bridge.invoke('h:wait'), old.invoke('wait')].map((call) => expectFailure(call, 'REMOTE_DISCONNECT'))
    await until(() => signals.length === 1)
    await Promise.all([joinHelper(bridge, { handlers: { wait: () => 'new' } }), ...lost])
    expect([signals[0].aborted, await bridge.invoke('h:wait')]).toEqual([true, 'new'])
  })

  it('get what waited for them first, whatever a listener sends', async () => {
    const bridge = await listening({ format: 'text' })
    void bridge.send('h', 'waited')
    bridge.core.logs.onLog(({ message }) => message.endsWith('connected') && bridge.send('h', 'from onLog'))
    bridge.onConnect('h', () => bridge.send('h', 'from onConnect'))
    const raw = await joinRaw(bridge)
    expect((await raw.next()).text).toBe('waited')
  })

  it('are waited for up to the timeout, and a call that gave up is never written', async () => {
    const bridge = await listening({ format: 'text' })
    const cause = `No peer has connected on ${bridge.address()}`
    await expectFailure(bridge.invoke('h', 'too early', { timeoutMs: 10 }), 'TIMEOUT', cause)
    void bridge.send('h', 'in time')
    expect((await (await joinRaw(bridge)).next()).text).toBe('in time')
  })
})

describe("role: 'client'", () => {
  it('dials a helper that is the server, and again when that comes back', async () => {
    const name = uniqueName()
    const bridge = await listening({ format: 'text', transport: pipe(name, { role: 'client' }) })
    const waiting = bridge.invoke('h', 'a')
    await expect.poll(() => stateOf(bridge)).toBe('reconnecting')
    const server = newServer(name)
    server.onInvoked((payload) => `${payload}!`)
    await server.connect()
    expect(await waiting).toBe('a!')
    await server.disconnect()
    await expect.poll(() => stateOf(bridge)).toBe('reconnecting')
    await server.connect()
    expect(await bridge.invoke('h', 'b')).toBe('b!')
  })

  it('works with a typed helper, whose token is still checked', async () => {
    const name = uniqueName()
    const bridge = await listening({ transport: pipe(name, { role: 'client' }), token: 'secret' })
    const transport = pipe(name, { role: 'server' })
    await expectFailure(joinHelper(bridge, { transport, token: 'wrong' }), 'FORBIDDEN')
    await joinHelper(bridge, { transport, token: 'secret', handlers: { echo: (input) => input } })
    expect(await bridge.invoke('h:echo', 5n)).toBe(5n)
  })
})

describe('listen and close', () => {
  it('opens all endpoints or none, and may be tried again', async () => {
    const owner = await connected(newServer(uniqueName()))
    const bridge = newBridge({ a: { transport: tcp({ port: 0 }) }, h: { transport: pipe(owner.address) } })
    await expectFailure(bridge.listen(), 'ENDPOINT_IN_USE', 'h: ')
    expect(bridge.address('a')).toBeUndefined()
    await owner.disconnect()
    await Promise.all([bridge.listen(), bridge.listen()])
    await joinHelper(bridge, { handlers: { one: () => 1 } })
    expect([await bridge.invoke('h:one'), await stateOf(bridge, 'a')]).toEqual([1, 'waiting'])
  })

  it('fails what is pending, and all that follows', async () => {
    const bridge = await listening()
    const app = await joinHelper(bridge, { handlers: { wait: never } })
    const endings = collect(app.onDisconnect)
    const pending = [bridge.invoke('h:wait'), bridge.stream('h:wait').next()]
    await Promise.all([...pending.map((call) => expectFailure(call, 'LOCAL_DISCONNECT')), bridge.close()])
    for (const work of [bridge.invoke('h:wait'), bridge.listen()]) await expectFailure(work, 'LOCAL_DISCONNECT')
    await until(() => endings.length === 1)
    expect(await stateOf(bridge)).toBe('closed')
  })
})

describe('retain', () => {
  async function afterEvents(...events) {
    const bridge = await listening({ retain: ['level'] })
    const done = eventsOf(bridge, 'h:done')
    const app = await joinHelper(bridge)
    for (const event of [...events, ['done']]) void app.send(...event)
    await until(() => done.length === 1)
    return { bridge, app }
  }

  it('gives each late listener the last value once, then what follows', async () => {
    const { bridge, app } = await afterEvents(['level', 1], ['level', 0], ['other', 1])
    const [first, other] = [eventsOf(bridge, 'h:level'), eventsOf(bridge, 'h:other')]
    expect(first).toEqual([])
    await null
    const second = eventsOf(bridge, 'h:level', (value, { from }) => [value, from])
    void app.send('level', 2)
    await until(() => first.length > 1)
    expect({ first, second: second.flat(), other }).toEqual({ first: [0, 2], second: [0, 1, 2, 1], other: [] })
  })

  it('gives nothing to a listener that left at once, or before any value', async () => {
    const { bridge } = await afterEvents(['level', 1])
    const seen = []
    bridge.onReceived('h:level', (value) => seen.push(value))()
    const early = eventsOf((await afterEvents()).bridge, 'h:level')
    await bridge.status('h')
    expect([seen, early]).toEqual([[], []])
  })

  it('keeps the last message of a bare format', async () => {
    const bridge = await listening({ format: 'text', retain: true })
    const raw = await joinRaw(bridge)
    await raw.write(frame(0, 'a'), frame(0, 'b'), frame(1))
    await raw.next()
    const seen = eventsOf(bridge, 'h')
    await expect.poll(() => seen).toEqual(['b'])
  })
})
