import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { nylonSock } from '../../../src/node/adapters/nylonsock.js'
import { aesEax } from '../../../src/node/index.js'
import { eventsOf, joinRaw, listening } from '../../support/bridge.js'
import { checkForLeaks } from '../../support/leaks.js'
import { dial, rawServer } from '../../support/raw-peer.js'
import { coded, collect, expectFailure, until, fillQueue } from '../../support/watch.js'
import { damaged, disconnectsOf, hex, KEY, portOf, reaches } from './support.js'
import { vectors, watchTurns, writeByteByByte } from './support.js'

const { frames } = vectors('nylonsock')
const FROM_PEER = hex(...frames.slice(0, 3))

function event(name, data = '') {
  const header = Buffer.alloc(4)
  header.writeUInt16BE(Buffer.byteLength(name), 0)
  header.writeUInt16BE(Buffer.byteLength(data), 2)
  return Buffer.concat([header, Buffer.from(name), Buffer.from(data)])
}

async function asServer(options = {}) {
  const bridge = await listening({ transport: nylonSock({ port: 0 }), ...options })
  return { bridge, raw: await joinRaw(bridge) }
}

async function asClient() {
  const { address, peers } = await rawServer()
  const bridge = await listening({ transport: nylonSock({ port: portOf(address), role: 'client' }) })
  await until(() => peers[0])
  return { bridge, raw: peers[0] }
}

checkForLeaks()

describe.each([
  ['server', asServer],
  ['client', asClient],
])('nylonSock as the %s', (_role, start) => {
  it.each([
    ['in one piece', (raw, bytes) => raw.write(bytes)],
    ['byte by byte', writeByteByByte],
  ])('holds the recorded conversation, given %s', async (_how, write) => {
    const { bridge, raw } = await start()
    const heard = ['greeting', 'level', 'empty'].map((name) => eventsOf(bridge, `h:${name}`))
    await write(raw, FROM_PEER)
    await expect.poll(() => heard).toEqual([['Hello World!'], ['1.5'], ['']])
    await bridge.send('h:hallo', 'ok')
    expect(await raw.take(11)).toEqual(hex(frames[3]))
  })

  it('carries 65,535 bytes, and refuses one more', async () => {
    const { bridge, raw } = await start()
    const heard = eventsOf(bridge, 'h:größe')
    const largest = `${'é'.repeat(32_767)}x`
    await expectFailure(bridge.send('h:größe', `${largest}x`), 'TOO_LARGE', "65536 bytes is past NylonSock's limit")
    await bridge.send('h:größe', largest)
    const sent = await raw.take(4 + 7 + 65_535)
    expect(sent.equals(event('größe', largest))).toBe(true)
    await raw.write(sent)
    await expect.poll(() => heard).toEqual([largest])
  })
})

describe('nylonSock', () => {
  it('listens on loopback, and refuses at once what the protocol lacks', async () => {
    const transport = nylonSock({ port: 0 })
    const bridge = await listening({ transport })
    expect(bridge.address()).toMatch(/^127\.0\.0\.1:/)
    await expectFailure(bridge.invoke('h:x'), 'UNSUPPORTED', 'Use send')
    await expectFailure(bridge.stream('h:x').next(), 'UNSUPPORTED')
    await expectFailure(() => listening({ transport, encryption: aesEax(KEY) }), 'UNSUPPORTED', 'encryption')
    await expectFailure(() => listening({ transport, format: 'typed' }), 'INVALID_ENDPOINT', 'text, json, bytes')
    await expectFailure(() => nylonSock({ port: 0, hots: '' }), 'INVALID_ENDPOINT', 'no option "hots"')
    await expectFailure(listening({ transport: nylonSock({ port: portOf(bridge.address()) }) }), 'ENDPOINT_IN_USE')
  })

  it('carries JSON as native code writes it, and bytes', async () => {
    const json = await asServer({ transport: nylonSock({ port: 0, format: 'json' }) })
    const values = eventsOf(json.bridge, 'h:__proto__')
    await json.raw.write(event('__proto__', '\ufeff{"id":9007199254740993}\r\n\0'))
    await expect.poll(() => values).toEqual([{ id: 9007199254740993n }])

    const binary = await asServer({ format: 'bytes' })
    const blobs = eventsOf(binary.bridge, 'h:blob')
    await binary.raw.write(event('blob', Buffer.of(0xff, 0)))
    await expect.poll(() => blobs).toEqual([Uint8Array.of(0xff, 0)])
  })

  it('reports an event that is too large or not UTF-8, and reads on', async () => {
    const { bridge, raw } = await asServer({ maxMessageBytes: 10 })
    const heard = eventsOf(bridge, 'h:e')
    await raw.write(event('e', 'x'.repeat(11)), event('e', Buffer.of(0xff)), event(Buffer.of(0xff)), event('e', 'ok'))
    await expect.poll(() => heard).toEqual(['ok'])
    expect(bridge.errors).toEqual([
      coded('TOO_LARGE'),
      coded('INVALID_PAYLOAD', 'UTF-8'),
      coded('INVALID_PAYLOAD', 'name'),
    ])
  })

  it('drops a peer that speaks HTTP', async () => {
    const { bridge, raw } = await asServer()
    await raw.write(Buffer.from('POST / HTTP/1.1\r\n'))
    await raw.closed
    expect(bridge.errors).toEqual([coded('PROTOCOL', 'does not speak NylonSock')])
  })

  it('tells many peers apart, and how each left', async () => {
    const { bridge, raw } = await asServer({ peers: 'many' })
    const other = await joinRaw(bridge)
    const disconnects = disconnectsOf(bridge)
    await bridge.send('h:a', '', { to: raw.peer })
    expect(await bridge.broadcast('h:b', '')).toBe(2)
    expect([await raw.take(10), await other.take(5)]).toEqual([Buffer.concat([event('a'), event('b')]), event('b')])
    raw.socket.end()
    await until(() => disconnects.length === 1)
    other.socket.end(event('cut', 'short').subarray(0, 6))
    await expect.poll(() => disconnects.map(({ reason }) => reason)).toEqual(['closed', 'dropped'])
  })

  it('with waitForFirstMessage, keeps a send until the peer has spoken', async () => {
    const bridge = await listening({ transport: nylonSock({ port: 0 }), waitForFirstMessage: true })
    const sent = bridge.send('h:first', '')
    const silent = await dial(bridge.address())
    const raw = await dial(bridge.address())
    await raw.write(event('ready'))
    await sent
    expect(await raw.take(9)).toEqual(event('first'))
    expect(silent.unread).toHaveLength(0)
  })

  it('refuses sends to a peer that does not read, and loses none that it took', async () => {
    const { bridge, raw } = await asServer({ maxQueuedBytes: 500_000 })
    raw.socket.pause()
    const { error, sent } = await fillQueue(() => bridge.send('h:e', 'x'.repeat(60_000)))
    expect(error).toEqual(coded('BUSY'))
    raw.socket.resume()
    await bridge.close()
    await raw.closed
    expect(raw.unread.length).toBe(sent * 60_005)
  })

  it('gives the event loop turns during a flood', async () => {
    const { bridge, raw } = await asServer()
    const seen = watchTurns(bridge, 'h:e')
    await raw.write(...Array(300).fill(event('e', 'x'.repeat(2000))))
    await until(() => seen.total === 300)
    expect(seen.longestRun).toBeLessThan(20)
  })

  it('answers damaged input with coded errors alone', async () => {
    const bridge = await listening({ transport: nylonSock({ port: 0 }) })
    const traces = collect(bridge.onTrace)
    const property = fc.asyncProperty(damaged(FROM_PEER), async (bytes) => {
      const raw = await dial(bridge.address())
      raw.socket.end(bytes)
      await raw.closed
    })
    await fc.assert(property, { seed: 5, numRuns: 300 })
    await reaches(bridge, 'waiting')
    expect(new Set(bridge.errors.map(({ code }) => code))).toEqual(new Set(['PROTOCOL', 'INVALID_PAYLOAD']))
    expect(traces).toContainEqual(expect.objectContaining({ kind: 'event', channel: 'h:greeting', bytes: 12 }))
  })
})
