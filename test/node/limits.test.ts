import { setImmediate as nextTurn } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { describe, expect, it } from 'vitest'
import { eventsOf, joinHelper, joinRaw, listening, newBridge, stateOf } from '../support/bridge.js'
import { checkForLeaks } from '../support/leaks.js'
import { frame, header, RESULT, typed } from '../support/raw-peer.js'
import { coded, expectFailure, fillQueue, never, until } from '../support/watch.js'

const MiB = 1024 * 1024
const codesOf = async (calls) => (await Promise.allSettled(calls)).map(({ reason }) => reason?.code ?? 'ok')

checkForLeaks()

describe('maxMessageBytes', () => {
  it('allows exactly the limit, and fails one byte more before it waits or is written', async () => {
    const bridge = await listening({ format: 'text', maxMessageBytes: 100 })
    await expectFailure(bridge.invoke('h', `${'é'.repeat(50)}x`), 'TOO_LARGE', '101 bytes is past the limit of 100')
    const call = bridge.invoke('h', 'é'.repeat(50))
    const raw = await joinRaw(bridge)
    const { handle, body } = await raw.next()
    await raw.write(frame(RESULT + handle, body))
    expect(await call).toBe('é'.repeat(50))
  })

  it('drops a peer on its header alone, and no other', async () => {
    const bridge = await listening({ peers: 'many' })
    await joinHelper(bridge, { handlers: { one: () => 1 } })
    const raw = await joinRaw(bridge)
    await raw.write(header(0, 64 * MiB + 1))
    expect(await raw.nextTyped()).toMatchObject({ kind: 'refuse', value: expect.stringContaining('TOO_LARGE') })
    expect([await bridge.invoke('h:one'), bridge.errors]).toEqual([1, [coded('TOO_LARGE')]])
  })

  it('allocates nothing for what a header only claims', async () => {
    const bridge = await listening({ format: 'bytes', peers: 'many' })
    const events = eventsOf(bridge, 'h')
    const before = process.memoryUsage().arrayBuffers
    for (let n = 0; n < 8; n++) await (await joinRaw(bridge)).write(frame(0), header(0, 64 * MiB), Buffer.alloc(10))
    await until(() => events.length === 8)
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(8 * MiB)
  })

  it('fails the call whose result is oversized, and skips that body', async () => {
    const bridge = await listening({ format: 'text', maxMessageBytes: 100 })
    const raw = await joinRaw(bridge)
    const [large, small] = [bridge.invoke('h'), bridge.invoke('h')]
    await Promise.all([raw.write(header(RESULT + 1, MiB)), expectFailure(large, 'TOO_LARGE', `${MiB} bytes`)])
    await raw.write(Buffer.alloc(MiB), frame(RESULT + 2, 'small'))
    expect(await small).toBe('small')
  })

  it("fails a helper's call when the app's result or error is oversized", async () => {
    const bridge = await listening({ maxMessageBytes: 500 })
    bridge.onInvoked('h:result', () => 'x'.repeat(500))
    bridge.onInvoked('h:error', () => Promise.reject(new Error('x'.repeat(500))))
    const app = await joinHelper(bridge)
    expect(await codesOf([app.invoke('result'), app.invoke('error')])).toEqual(['TOO_LARGE', 'TOO_LARGE'])
    expect(await stateOf(bridge)).toBe('connected')
  })
})

describe('maxQueuedBytes', () => {
  it('bounds what a peer that stops reading costs, holds up no other, and loses nothing that was taken', async () => {
    const bridge = await listening({ format: 'bytes', peers: 'many', maxQueuedBytes: MiB })
    const [stuck, reading] = [await joinRaw(bridge), await joinRaw(bridge)]
    stuck.socket.pause()
    const { sent: taken } = await fillQueue((n) => bridge.send('h', Buffer.alloc(MiB / 16, n), { to: stuck.peer }))
    // The system's own buffers hold some too.
    expect(taken >= 15 && taken < 32).toBe(true)
    expect(bridge.errors).toEqual([coded('BUSY', 'maxQueuedBytes')])
    const { data } = await expectFailure(bridge.broadcast('h', Buffer.alloc(MiB / 2)), 'BUSY', `peer ${stuck.peer}`)
    expect([data, (await reading.next()).body.length]).toEqual([{ peers: [stuck.peer] }, MiB / 2])
    stuck.socket.resume()
    for (let n = 0; n < taken; n++) expect((await stuck.next()).body.equals(Buffer.alloc(MiB / 16, n))).toBe(true)
    await bridge.send('h', 'again', { to: stuck.peer })
    expect((await stuck.next()).text).toBe('again')
  })

  it('drops a peer that keeps calling and never reads', async () => {
    const bridge = await listening({ maxQueuedBytes: MiB, maxMessageBytes: MiB })
    bridge.onInvoked('h:fail', () => Promise.reject(new Error('x'.repeat(MiB / 2))))
    const raw = await joinRaw(bridge)
    raw.socket.pause()
    await raw.write(...Array.from({ length: 60 }, (_, n) => typed('call', { handle: n + 1, name: 'fail' })))
    await expect.poll(() => bridge.errors).toEqual([coded('BUSY', 'yet to read')])
    expect(await stateOf(bridge)).toBe('waiting')
  })

  it('does not let a peer that never reads hold up close', async () => {
    const bridge = await listening({ format: 'bytes' })
    const raw = await joinRaw(bridge)
    raw.socket.pause()
    const sending = bridge.send('h', Buffer.alloc(8 * MiB))
    await bridge.close()
    await expectFailure(sending, 'REMOTE_DISCONNECT', 'before the message was written')
    expect(await stateOf(bridge)).toBe('closed')
  })

  it('bounds what waits for a peer, empty messages too, and frees the room of those that give up', async () => {
    const bridge = await listening({ format: 'text', maxQueuedBytes: 10_000 })
    const round = () => codesOf(Array.from({ length: 1000 }, () => bridge.send('h', '', { timeoutMs: 1 })))
    const first = await round()
    expect(first.indexOf('BUSY')).toBeGreaterThan(10)
    expect(first.lastIndexOf('TIMEOUT')).toBeLessThan(100)
    expect([bridge.errors.length, await round()]).toEqual([1000, first])
  })
})

describe('maxPendingCalls', () => {
  it('of the bridge holds for main, and a call that settles makes room', async () => {
    const bridge = newBridge({ h: { handlers: { wait: never, one: () => 1 } } }, { maxPendingCalls: 2 })
    const calls = [1, 2, 3].map(() => bridge.invoke('h:wait', undefined, { timeoutMs: 1 }))
    expect(await codesOf(calls)).toEqual(['TIMEOUT', 'TIMEOUT', 'BUSY'])
    expect(await bridge.invoke('h:one')).toBe(1)
  })

  it('of an endpoint holds for each helper on its own', async () => {
    const bridge = await listening({ peers: 'many', maxPendingCalls: 2 })
    let started = 0
    bridge.onInvoked('h:wait', () => (started++, never()))
    for (const raw of [await joinRaw(bridge), await joinRaw(bridge)]) {
      await raw.write(...[1, 2, 3].map((handle) => typed('call', { handle, name: 'wait' })))
      expect(await raw.nextTyped()).toMatchObject({ handle: RESULT + 3, value: expect.stringContaining('BUSY') })
    }
    expect(started).toBe(4)
  })

  it('is 65,536 at first', async () => {
    const bridge = await listening({ handlers: { wait: never } })
    const pending = Promise.allSettled(Array.from({ length: 65_536 }, () => bridge.invoke('h:wait')))
    await expectFailure(bridge.invoke('h:wait'), 'BUSY', '65536 calls')
    await bridge.close()
    expect((await pending).every(({ reason }) => reason.code === 'LOCAL_DISCONNECT')).toBe(true)
  })
})

describe('a flooding helper', () => {
  const flood = fileURLToPath(new URL('../helpers/flood.mjs', import.meta.url))

  // Unchecked, Node would read 2 MiB in one turn: 262,144 messages, or 349,525 lines.
  it.each(['socket', 'stdout'])('leaves the event loop its turns: %s', async (target) => {
    const bridge = await listening({ format: 'text', spawn: { command: process.execPath, args: [flood, target] } })
    let count = 0
    const work = () => {
      count++
      // Enough to make the helper the faster of the two.
      for (const end = performance.now() + 0.002; performance.now() < end;);
    }
    bridge.onReceived('h', work)
    bridge.core.logs.onLog(work)
    let most = 0
    while (count < 200_000) {
      const before = count
      await nextTurn()
      most = Math.max(most, count - before)
      bridge.logs.length = 0
    }
    expect(most).toBeLessThan(25_000)
  })
})
