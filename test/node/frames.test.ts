import { Duplex } from 'node:stream'
import { setImmediate as nextTurn } from 'node:timers/promises'
import fc from 'fast-check'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { IpcError } from '../../src/node/index.js'
import { carrierTransport } from '../../src/node/transports/transport.js'
import { OUR_FRAMES } from '../../src/node/wire/frame-protocol.js'
import { FrameReader } from '../../src/node/wire/frame-reader.js'
import { writeFrame } from '../../src/node/wire/frame-writer.js'
import { Outbox } from '../../src/node/wire/outbox.js'
import { StreamCarrier } from '../../src/node/wire/stream-carrier.js'
import { joinHelper, newBridge } from '../support/bridge.js'
import { checkForLeaks } from '../support/leaks.js'
import { check, cut, cuts, damaged } from '../support/properties.js'
import { frame, hello, RESULT, typed } from '../support/raw-peer.js'
import { deferred, drain } from '../support/watch.js'

const handle = fc.oneof(fc.constantFrom(0, 1, RESULT - 1, RESULT, 0xffffffff), fc.nat(0xffffffff))
// Around the sizes at which the reader and the writer change their ways.
const large = fc.tuple(fc.constantFrom(4096, 16_384, 65_536, 131_072, 262_144), fc.integer({ min: -9, max: 1 }))
const body = fc.oneof(
  { weight: 4, arbitrary: fc.oneof(fc.uint8Array(), fc.string({ unit: 'binary' })) },
  large.map(([size, offset]) => Buffer.alloc(size + offset, `${size}.${offset}`)),
  large.map(([size, offset]) => '語'.repeat(size + offset)),
)
const frames = fc.array(fc.tuple(handle, body), { maxLength: 8 })
const bytesOf = (list) => Buffer.concat(list.map((each) => frame(...each)))

checkForLeaks()

describe('any frames', () => {
  it('are written as Twitch Native IPC writes them', () => {
    check(
      fc.property(frames, fc.nat(8), (list, takeAfter) => {
        const [writer, written] = [new Outbox(), []]
        for (const [n, [handle, body]] of list.entries()) {
          writeFrame(writer, handle, undefined, typeof body === 'string' ? body : [body])
          if (n === takeAfter) written.push(...writer.take())
        }
        expect(Buffer.concat([...written, ...writer.take()]).equals(bytesOf(list))).toBe(true)
      }),
    )
  })

  it('read the same wherever they are cut', () => {
    const nearHeaders = fc.array(fc.nat(60))
    check(
      fc.property(frames, cuts, nearHeaders, (list, anywhere, early) => {
        const read = []
        const reader = new FrameReader({
          headerBytes: 8,
          header: (bytes, offset) => (read.push([bytes.readUInt32LE(offset)]), bytes.readUInt32LE(offset + 4)),
          body: (pieces) => read.at(-1).push(Buffer.concat(pieces)),
        })
        const bytes = bytesOf(list)
        for (const chunk of cut(bytes, [...anywhere, ...early])) reader.push(chunk)
        expect([read.length, bytesOf(read).equals(bytes), reader.isMidFrame]).toEqual([list.length, true, false])
      }),
    )
  })
})

/** A transport whose one connection reads `chunks`, and ends. */
function scripted(chunks, onOver) {
  const socket = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() })
  const feed = async () => {
    for (const chunk of chunks) socket.push(chunk)
    await nextTurn()
    socket.push(null)
  }
  socket.once('close', onOver)
  async function carry(host, startSession) {
    startSession(new StreamCarrier(host.settings, socket))
    void feed()
    return { address: 'scripted', close: async () => {} }
  }
  return carrierTransport('scripted', OUR_FRAMES, carry)
}

const RICH =
  '{"a":"1","b":{"type":"Uint8Array","offset":0,"length":1}}\0{"values":{"a":["bigint"],"b":[["custom","binary"]]}}\0x'
const TYPED_TALK = [
  typed('event', { name: 'note', value: RICH }),
  typed('call', { handle: 1, name: 'echo', value: RICH }),
  typed('stream', { handle: 2, name: 'items', id: 1000 }),
  typed('ack', { id: 2, value: '1' }),
  typed('cancel', { id: 2 }),
  typed('ping'),
  typed('result', { handle: RESULT + 1, value: RICH }),
  typed('item', { id: 2, value: '1' }),
  typed('error', { handle: RESULT + 2, value: '{"code":"REMOTE_ERROR","message":"m"}' }),
]
const BARE_TALK = [frame(0, '"é"'), frame(1, '[1]'), frame(RESULT + 1, '{"a":1}')]
const WELCOME = typed('welcome', { id: 1, value: '{"maxMessageBytes":1000,"maxDepth":9}' })

/** Damage anywhere, or inside one body so that the frames around it still line up. */
function damagedTalk(talk) {
  const oneBody = fc
    .nat(talk.length - 1)
    .chain((n) =>
      damaged(fc.constant(talk[n].subarray(8))).map((body) =>
        Buffer.concat(talk.with(n, frame(talk[n].readUInt32LE(0), body))),
      ),
    )
  return fc.oneof(damaged(fc.constant(Buffer.concat(talk))), oneBody)
}

describe('a damaged conversation settles every call, with coded errors only', () => {
  // A bug's TypeError would be passed on as an error with that cause.
  function note(outcomes, errors) {
    for (const error of errors) {
      if (error && (!(error instanceof IpcError) || error.cause instanceof Error)) throw error
      outcomes.add(error?.code ?? 'ok')
    }
  }

  it.each([
    ['typed', [hello('secret'), ...TYPED_TALK], ['ok', 'PROTOCOL', 'FORBIDDEN', 'INVALID_PAYLOAD', 'TOO_LARGE']],
    ['json', BARE_TALK, ['ok', 'REMOTE_DISCONNECT', 'INVALID_PAYLOAD', 'TOO_LARGE']],
    ['text', BARE_TALK, ['ok', 'REMOTE_DISCONNECT', 'INVALID_PAYLOAD', 'TOO_LARGE']],
  ])('in the app, with the %s format', async (format, talk, expected) => {
    const outcomes = new Set()
    const isTyped = format === 'typed'
    const on = (name) => (isTyped ? `h:${name}` : 'h')
    await check(
      fc.asyncProperty(damagedTalk(talk), cuts, async (bytes, positions) => {
        const transport = scripted(cut(bytes, positions), () => bridge.close())
        const bridge = newBridge({ h: { format, transport, timeoutMs: 0, ...(isTyped && { token: 'secret' }) } })
        bridge.onReceived(on('note'), () => {})
        bridge.onInvoked(on('echo'), (input) => input)
        if (isTyped) bridge.onInvoked('h:items', () => [1, 2].values())
        const calls = Promise.allSettled([bridge.invoke(on('a')), drain(bridge.stream(on('b')))])
        await bridge.core.listen()
        const reasons = (await calls).map((result) => result.reason)
        await bridge.close()
        note(outcomes, [...reasons, ...bridge.errors])
      }),
      500,
    )
    expect([...outcomes]).toEqual(expect.arrayContaining(expected))
  })

  it('in a helper', async () => {
    const outcomes = new Set()
    // It has no listeners, and says so for each event.
    const silenced = vi.spyOn(console, 'error').mockImplementation(() => {})
    onTestFinished(() => silenced.mockRestore())
    const refusal = typed('refuse', { value: '{"code":"FORBIDDEN","message":"m"}' })
    await check(
      fc.asyncProperty(fc.oneof(damagedTalk([WELCOME, ...TYPED_TALK]), damagedTalk([refusal])), async (bytes) => {
        const over = deferred()
        const options = { transport: scripted([bytes], over.resolve), handlers: { echo: (input) => input } }
        const joined = joinHelper({ address: () => 'unused' }, options).catch((error) => ({ errors: [error] }))
        await over.promise
        // One that was never welcomed would wait for its transport to dial again.
        await nextTurn()
        const app = await Promise.race([joined, nextTurn({ errors: [] })])
        note(outcomes, app.errors)
      }),
    )
    expect([...outcomes]).toEqual(expect.arrayContaining(['PROTOCOL', 'FORBIDDEN']))
  })
})
