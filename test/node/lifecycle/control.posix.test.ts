import { copyFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { describe, expect, it } from 'vitest'
import { createBridge, pipe, stdio, tcp } from '../../../src/node/index.js'
import { eventsOf, joinHelper, joinRaw, listening, newBridge, stateOf } from '../../support/bridge.js'
import { connected, newServer } from '../../support/connections.js'
import { checkForLeaks, defer, uniqueName } from '../../support/leaks.js'
import { mustEnd, scratchFolder, spawning, usePrograms } from '../../support/processes.js'
import { frame } from '../../support/raw-peer.js'
import { isRunning } from '../../support/running.js'
import { coded, collect, expectFailure, never, until } from '../../support/watch.js'

const programs = usePrograms('life')
const helper = (more = {}) => ({ spawn: { command: process.execPath, args: [programs.life], ...more } })

checkForLeaks()

describe('start and stop', () => {
  it('a manual endpoint refuses calls until it is started, and again once stopped, and keeps its listeners', async () => {
    const bridge = await spawning([programs.life], { start: 'manual' })
    const said = eventsOf(bridge, 'h:said')
    for (const word of ['one', 'two']) {
      await expectFailure(bridge.invoke('h:pid'), 'LOCAL_DISCONNECT', 'bridge.start')
      expect([await stateOf(bridge), bridge.address(), bridge.pids.filter(isRunning)]).toEqual(['idle', undefined, []])
      await Promise.all([bridge.start('h'), bridge.start('h'), bridge.invoke('h:say', word)])
      await Promise.all([expectFailure(bridge.invoke('h:hang'), 'LOCAL_DISCONNECT', 'stopped'), bridge.stop('h')])
    }
    expect([said, bridge.pids.length, bridge.errors]).toEqual([['one', 'two'], 2, []])
  })

  it.each([
    ['call', (bridge) => bridge.invoke('h:pid')],
    ['stream', (bridge) => bridge.stream('h:count', 1).next()],
    ['send', (bridge) => bridge.send('h:note', 1)],
  ])('a lazy endpoint starts at its first %s, and at nothing else', async (_verb, use) => {
    const bridge = await spawning([programs.life], { start: 'lazy' })
    eventsOf(bridge, 'h:said')
    expect([await bridge.broadcast('h:note', 0), await stateOf(bridge), bridge.pids]).toEqual([0, 'idle', []])
    await use(bridge)
    expect(bridge.pids.length).toBe(1)
  })

  it('a call to a lazy endpoint that is stopping waits for the next helper', async () => {
    const bridge = await spawning([programs.life, '--linger', '50'], { start: 'lazy' })
    const first = await bridge.invoke('h:pid')
    const [wasRunning, next] = await Promise.all([
      bridge.stop('h').then(() => isRunning(first)),
      bridge.invoke('h:pid'),
    ])
    expect([wasRunning, next]).toEqual([false, bridge.pids[1]])
  })

  it('100 lazy endpoints start no process and open no socket', async () => {
    const names = Array.from({ length: 100 }, (_, n) => `lazy/${n}`)
    const held = () => process.getActiveResourcesInfo().filter((kind) => /Pipe|Process/.test(kind))
    const before = held()
    const bridge = await newBridge(Object.fromEntries(names.map((name) => [name, helper({ start: 'lazy' })]))).listen()
    expect(held()).toEqual(before)
    const pid = await bridge.invoke('lazy/7:pid')
    const statuses = await Promise.all(names.map((name) => bridge.status(name)))
    expect(statuses.filter(({ state }) => state !== 'idle')).toMatchObject([{ pid }])
  })

  it('a stopped endpoint gives up its name, and a start that cannot get it back says so', async () => {
    const bridge = await listening()
    const name = bridge.address()
    await bridge.stop('h')
    const owner = await connected(newServer(name))
    await expectFailure(bridge.start('h'), 'ENDPOINT_IN_USE', 'h: ')
    await expectFailure(bridge.invoke('h:one'), 'ENDPOINT_IN_USE')
    await owner.disconnect()
    await bridge.start('h')
    await joinHelper(bridge, { handlers: { one: () => 1 } })
    expect(await bridge.invoke('h:one')).toBe(1)
  })

  it('stopping handlers aborts those that run', async () => {
    const signals = []
    const bridge = await listening({
      handlers: { wait: (_, { signal }) => (signals.push(signal), never()), a: () => 1 },
    })
    await Promise.all([expectFailure(bridge.invoke('h:wait'), 'LOCAL_DISCONNECT'), bridge.stop('h')])
    await expectFailure(bridge.invoke('h:a'), 'LOCAL_DISCONNECT')
    expect([signals[0].aborted, await stateOf(bridge)]).toEqual([true, 'idle'])
    await bridge.start('h')
    expect(await bridge.invoke('h:a')).toBe(1)
  })

  it('before listen, start is refused and stop keeps the helper from starting', async () => {
    const bridge = newBridge({ h: helper() })
    await expectFailure(bridge.start('h'), 'LOCAL_DISCONNECT', 'listen()')
    await bridge.stop('h')
    await bridge.listen()
    expect(await bridge.status('h')).toEqual({ state: 'idle', peers: [], restarts: 0 })
  })

  it.each(['restart', 'crash'])('a socket file that was deleted is bound again at a %s', async (how) => {
    const bridge = await spawning([programs.life], { restart: { initialDelayMs: 1 } })
    await bridge.invoke('h:pid')
    rmSync(`/tmp/${bridge.address()}`)
    await (how === 'restart' ? bridge.restart() : expectFailure(bridge.invoke('h:exit', 1), 'REMOTE_DISCONNECT'))
    expect(await bridge.invoke('h:pid')).toBe(bridge.pids[1])
  })

  it('watch revives an endpoint whose file was missing, and leaves a stopped one alone', async () => {
    const file = join(scratchFolder(), 'helper.mjs')
    const bridge = await spawning([file], { watch: file, restart: false })
    await expectFailure(bridge.invoke('h:pid'), 'HELPER_FAILED')
    copyFileSync(programs.life, file)
    await expect.poll(() => stateOf(bridge)).toBe('connected')
    await bridge.stop('h')
    expect(await bridge.status('h')).toEqual({ state: 'idle', peers: [], restarts: 1 })
  })
})

describe.each([
  ['a pipe', {}],
  ['stdio', { transport: stdio() }],
])('a helper on %s that exits', (_name, options) => {
  it('has all that it wrote delivered, also to a slow listener', async () => {
    const bridge = await spawning([programs.life], { restart: false }, options)
    let count = 0
    bridge.onReceived('h:n', (n) => {
      for (const end = performance.now() + 0.05; performance.now() < end;);
      if (n === count + 1) count++
    })
    await expectFailure(bridge.invoke('h:flood', 5000), 'REMOTE_DISCONNECT', 'left before it answered')
    expect(count).toBe(5000)
  })

  it.each([
    [(bridge) => bridge.invoke('h:exit', 3), 'exited with code 3', { exitCode: 3, signal: null }],
    [
      (bridge) => process.kill(bridge.pids[0], 'SIGKILL'),
      'was ended by SIGKILL',
      { exitCode: null, signal: 'SIGKILL' },
    ],
  ])('fails its calls with how it crashed: $1', async (crash, how, data) => {
    const bridge = await spawning([programs.life], { restart: false }, options)
    await bridge.invoke('h:pid')
    const lost = expectFailure(bridge.invoke('h:hang'), 'REMOTE_DISCONNECT', `crashed before it answered: it ${how}`)
    const [error] = await Promise.all([lost, Promise.allSettled([crash(bridge)])])
    expect(error.data).toEqual(data)
  })

  it('is replaced though its child holds its output open', async () => {
    const spawn = { restart: { initialDelayMs: 1 }, stop: { keepChildren: true } }
    const bridge = await spawning([programs.life], spawn, options)
    const child = await bridge.invoke('h:orphan')
    defer(() => process.kill(child, 'SIGKILL'))
    await expectFailure(bridge.invoke('h:exit', 3), 'REMOTE_DISCONNECT', 'code 3')
    expect(await bridge.invoke('h:pid')).toBe(bridge.pids[1])
  })

  it('because it is missing fails calls as a helper that cannot start', async () => {
    const bridge = await listening({ spawn: { command: join(scratchFolder(), 'none') }, format: 'text', ...options })
    await expectFailure(bridge.invoke('h', 'a'), 'HELPER_FAILED', 'ENOENT')
  })
})

describe('add and remove', () => {
  it('work before and after listen, and remove waits for the process', async () => {
    const bridge = createBridge({ endpoints: {} })
    defer(bridge.close)
    await bridge.add('early', helper())
    await bridge.listen()
    const [, ...pids] = await Promise.all([
      bridge.add('late', helper()),
      bridge.invoke('early:pid'),
      bridge.invoke('late:pid'),
    ])
    const lost = expectFailure(bridge.invoke('late:hang'), 'LOCAL_DISCONNECT', 'removed')
    await Promise.all([bridge.remove('late'), bridge.remove('late'), lost])
    expect(mustEnd(pids).map(isRunning)).toEqual([true, false])
    for (const work of [bridge.invoke('late:pid'), bridge.status('late'), bridge.remove('late'), bridge.start('late')])
      await expectFailure(work, 'UNKNOWN_CHANNEL', 'no endpoint "late"')
    await bridge.close()
  })

  it('an add that is refused leaves nothing', async () => {
    const bridge = await listening()
    await expectFailure(bridge.add('h', { handlers: {} }), 'ENDPOINT_IN_USE', 'Remove it first')
    await expectFailure(bridge.add('x', { handler: {} }), 'INVALID_ENDPOINT', 'x: ')
    const taken = [bridge.add('x', { transport: pipe(bridge.address()) }), bridge.invoke('x:a')]
    await Promise.all(taken.map((work) => expectFailure(work, 'ENDPOINT_IN_USE')))
    await bridge.add('x', { transport: tcp({ port: 0 }) })
    await bridge.close()
    await expectFailure(bridge.add('y', helper()), 'LOCAL_DISCONNECT')
  })

  it('listeners wait for their endpoint, and outlive it into one of another format', async () => {
    const bridge = await newBridge({}).listen()
    const states = collect((listener) => bridge.onStatus('h', ({ state }) => listener(state)))
    const events = eventsOf(bridge, 'h')
    eventsOf(bridge, 'family/member:event')
    expect(bridge.errors).toEqual(Array(2).fill(coded('UNKNOWN_CHANNEL', 'no endpoint "h"')))
    const transport = pipe(uniqueName())
    let removed
    for (const format of ['text', 'typed', 'json']) {
      await Promise.all([bridge.add('h', { transport, format, retain: format !== 'typed' }), removed])
      if (format !== 'typed') {
        const late = eventsOf(bridge, 'h')
        await (await joinRaw(bridge)).write(frame(0, '[1]'))
        await until(() => late.length > 0)
        expect(late).toEqual([format === 'text' ? '[1]' : [1]])
      }
      removed = bridge.remove('h')
    }
    await removed
    expect([events, bridge.errors.length]).toEqual([['[1]', [1]], 2])
    expect(states.filter((state) => state === 'connected' || state === 'closed').join()).toBe(
      'connected,closed,closed,connected,closed',
    )
  })

  it('1,000 cycles leave the heap flat', async () => {
    setFlagsFromString('--expose-gc')
    const gc = runInNewContext('gc')
    const bridge = createBridge({ endpoints: {} })
    defer(bridge.close)
    await bridge.listen()
    bridge.onStatus('same/name', () => {})
    const kinds = [() => ({ handlers: { pid: () => 1 } }), () => ({ transport: tcp({ port: 0 }) })]
    kinds.push(() => helper({ start: 'lazy' }))
    const heapAfter = async (from, to) => {
      for (let n = from; n < to; n++) {
        const name = n % 2 ? 'same/name' : `other/${n}`
        const unsubscribe = bridge.onReceived(`${name}:event`, () => {})
        await bridge.add(name, kinds[n % 3]())
        const call = n % 3 === 2 ? undefined : bridge.invoke(`${name}:pid`).catch(() => {})
        await Promise.all([bridge.remove(name), call])
        unsubscribe()
      }
      await new Promise(setImmediate)
      gc()
      return process.memoryUsage().heapUsed
    }
    const warm = await heapAfter(0, 1000)
    // One endpoint that is kept takes over 5 kB.
    expect((await heapAfter(1000, 2000)) - warm).toBeLessThan(500_000)
  })
})
