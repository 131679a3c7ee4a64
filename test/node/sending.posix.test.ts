import { describe, expect, it } from 'vitest'
import { stdio, tcp } from '../../src/node/index.js'
import { eventsOf, joinHelper, joinRaw, listening } from '../support/bridge.js'
import { checkForLeaks, defer } from '../support/leaks.js'
import { spawning, usePrograms } from '../support/processes.js'
import { RESULT, typed } from '../support/raw-peer.js'
import { expectFailure, range, spin, until } from '../support/watch.js'

const MiB = 1024 * 1024
const programs = usePrograms('leaver')

checkForLeaks()

describe.each([
  ['a pipe', () => ({})],
  ['TCP', () => ({ transport: tcp({ port: 0 }) })],
  ['stdio', () => ({ transport: stdio() })],
])('a spawned Node helper on %s', (_title, options) => {
  const start = (spawn?) => spawning([programs.leaver], spawn, options())

  it('is heard to its last result, though it exits while the app is slow and still sending', async () => {
    const bridge = await start({ restart: { initialDelayMs: 1 } })
    const heard = eventsOf(bridge, 'h:n', (n) => (spin(0.1), n))
    const first = await bridge.invoke('h:pid')
    const chatter = setInterval(() => bridge.send('h:tick'), 1)
    defer(() => clearInterval(chatter))
    expect(await bridge.invoke('h:burst', 10_000)).toBe('last')
    expect(heard).toEqual(range(10_000))
    await expect.poll(() => bridge.invoke('h:pid').catch(() => first)).not.toBe(first)
  })

  it('may exit as soon as a send has resolved', async () => {
    const bridge = await start({ restart: false })
    const sizes = eventsOf(bridge, 'h:large', (text) => text.length)
    await expectFailure(bridge.invoke('h:sendAndExit', 2_000_000), 'REMOTE_DISCONNECT')
    expect(sizes).toEqual([2_000_000])
  })

  it('may exit as soon as a send has resolved, also while the app is busy and writes', async () => {
    const bridge = await start({ restart: false })
    const sizes = eventsOf(bridge, 'h:large', (text) => text.length)
    await bridge.invoke('h:pid')
    const chatter = setInterval(() => (spin(100), bridge.send('h:tick')), 1)
    defer(() => clearInterval(chatter))
    await expectFailure(bridge.invoke('h:sendAndExit', 500_000), 'REMOTE_DISCONNECT')
    expect(sizes).toEqual([500_000])
  })

  it('is paced by awaiting 300 sends of 1 MiB', async () => {
    const bridge = await start()
    const sizes = eventsOf(bridge, 'h:large', (bytes) => bytes.length)
    expect(await bridge.invoke('h:paced', 300, { timeoutMs: 0 })).toBeLessThan(150 * MiB)
    expect(sizes).toEqual(Array(300).fill(MiB))
  })

  it('has what it prints logged, before its hello and after', async () => {
    const bridge = await start()
    expect(await bridge.invoke('h:print', 'in a handler')).toBe('in a handler')
    const printed = () => bridge.logs.filter(({ source }) => source !== 'bridge').map(({ message }) => message)
    await expect.poll(() => printed().sort()).toEqual(['a banner before the hello', 'in a handler'])
  })
})

it('a Node helper waits for its onDisconnect listener before it exits', async () => {
  const bridge = await spawning([programs.leaver], { env: { SAVE_MS: '400' }, stop: { signal: false } })
  await bridge.invoke('h:pid')
  await bridge.close()
  expect(bridge.logs.map(({ message }) => message)).toContain('saved')
})

describe('a send to a peer that does not read', () => {
  it('stays pending, and resolves when the peer reads again', async () => {
    const bridge = await listening({ format: 'bytes' })
    const raw = await joinRaw(bridge)
    raw.socket.pause()
    let isWritten = false
    const sending = bridge.send('h', Buffer.alloc(2 * MiB)).then(() => (isWritten = true))
    await expectFailure(bridge.send('h', 'next', { timeoutMs: 20 }), 'TIMEOUT', 'not reading')
    expect(isWritten).toBe(false)
    raw.socket.resume()
    await sending
    expect([(await raw.next()).body.length, (await raw.next()).text]).toEqual([2 * MiB, 'next'])
  })

  it('fails if the peer goes first', async () => {
    const bridge = await listening({ format: 'bytes' })
    const raw = await joinRaw(bridge)
    raw.socket.pause()
    const sending = bridge.send('h', Buffer.alloc(2 * MiB))
    await raw.destroy()
    await expectFailure(sending, 'REMOTE_DISCONNECT', 'before the message was written')
  })
})

describe('the code after an await runs before the listener of a later event', () => {
  const later = async (promise) => await (async () => await promise)()

  it('in the app, for a result, an error and an item', async () => {
    const bridge = await listening()
    const raw = await joinRaw(bridge)
    const story = eventsOf(bridge, 'h:note')
    later(bridge.invoke('h:a')).then(() => story.push('result'))
    later(bridge.invoke('h:b')).catch(() => story.push('error'))
    later(bridge.stream('h:c').next()).then(() => story.push('item'))
    const note = (n) => typed('event', { name: 'note', value: String(n) })
    await raw.write(
      ...[typed('result', { handle: RESULT + 1 }), note(1)],
      ...[typed('error', { handle: RESULT + 2, value: '{"code":"X","message":""}' }), note(2)],
      ...[typed('item', { id: 3, value: '1' }), note(3)],
    )
    await until(() => story.length === 6)
    expect(story).toEqual(['result', 1, 'error', 2, 'item', 3])
  })

  it('in a helper', async () => {
    const bridge = await listening()
    bridge.onInvoked('h:start', (job) => (queueMicrotask(() => bridge.send('h:progress', job)), job))
    const app = await joinHelper(bridge)
    const started = new Set()
    const known = eventsOf(app, 'progress', (job) => started.has(job))
    for (const job of range(50)) started.add(await later(app.invoke('start', job)))
    await expect.poll(() => known).toEqual(Array(50).fill(true))
  })
})
