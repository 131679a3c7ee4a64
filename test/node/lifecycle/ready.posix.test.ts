import { get } from 'node:http'
import { text } from 'node:stream/consumers'
import { describe, expect, it } from 'vitest'
import { stdio, tcp } from '../../../src/node/index.js'
import { stateOf } from '../../support/bridge.js'
import { checkForLeaks } from '../../support/leaks.js'
import { spawning, usePrograms } from '../../support/processes.js'
import { coded, collect, deferred, drain, expectFailure, until } from '../../support/watch.js'

const programs = usePrograms('life')
const restart = { initialDelayMs: 1 }

checkForLeaks()

describe('handlers with spawn', () => {
  const request = (url, signal) =>
    new Promise((resolve, reject) => get(url, { signal, agent: false }, resolve).on('error', reject))
  const signals = []
  const handlers = {
    pid: async (_, { address }) => Number(await text(await request(`${address}/pid`))),
    quit: async (_, { address }) => text(await request(`${address}/quit`)),
    leak: (_, { address }) => Promise.reject(new Error(`cannot use ${address}`)),
    async *chat(path = 'chat', { address, signal }) {
      signals.push(signal)
      for await (const chunk of await request(`${address}/${path}`, signal)) yield String(chunk)
    },
  }
  const serving = (spawn = {}, options = {}) =>
    spawning([programs.life, '--http'], { ready: /listening on (\S+)/, restart, ...spawn }, { handlers, ...options })

  it('wait for the helper, and get the address of each', async () => {
    const bridge = await serving()
    const connects = collect((listener) => bridge.onConnect('h', listener))
    expect(await bridge.invoke('h:pid')).toBe(bridge.pids[0])
    expect(bridge.address()).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/)
    const [, pid] = await Promise.all([bridge.restart(), bridge.invoke('h:pid')])
    expect(await bridge.status('h')).toEqual({ state: 'connected', peers: [2], restarts: 1, pid })
    expect([connects, bridge.errors]).toEqual([[{ peer: 1 }, { peer: 2 }], []])
  })

  it('pass a cancel on to the helper', async () => {
    const bridge = await serving()
    for await (const item of bridge.stream('h:chat')) if (item === 'first') break
    await until(() => bridge.logs.some(({ message }) => message === 'request closed'))
  })

  it.each(['chat', 'plain'])('tell of a crash in /%s, whose report has no address', async (path) => {
    const bridge = await serving()
    const endings = collect((listener) => bridge.onDisconnect('h', listener))
    const stream = bridge.stream('h:chat', path)
    await stream.next()
    const { host } = new URL(bridge.address())
    process.kill(bridge.pids[0], 'SIGKILL')
    await expectFailure(stream.next(), 'REMOTE_DISCONNECT', 'crashed before it answered: it was ended by SIGKILL')
    expect([signals.at(-1).aborted, endings]).toMatchObject([true, [{ peer: 1, reason: 'dropped' }]])
    expect(await bridge.invoke('h:pid')).toBe(bridge.pids[1])
    expect(bridge.errors).toEqual([coded('HELPER_FAILED', 'listening on <address>')])
    expect(JSON.stringify(bridge.statuses)).not.toContain(host)
    await expectFailure(bridge.invoke('h:leak'), 'REMOTE_ERROR', bridge.address())
  })

  it('let a stream end well just before its helper leaves', async () => {
    expect(await drain((await serving()).stream('h:chat', 'quit'))).toEqual(['bye'])
  })

  it('serve setup and teardown, and an event for the pages starts no lazy helper', async () => {
    const seen = []
    const setup = async (helper) => seen.push(await helper.invoke('pid'), helper.address)
    const bridge = await serving({ start: 'lazy' }, { setup, teardown: (helper) => helper.invoke('quit') })
    await bridge.send('h:event')
    expect(await stateOf(bridge)).toBe('idle')
    expect([await bridge.invoke('h:pid'), bridge.address()]).toEqual(seen)
    await bridge.stop('h')
    expect(bridge.errors).toEqual([])
  })

  it('fail with the pattern and the output if the helper is never ready', async () => {
    const bridge = await serving({
      command: 'sh',
      args: ['-c', 'echo listening on http; exec cat'],
      ready: /up at (\S+)/,
      startTimeoutMs: 1000,
      restart: false,
    })
    const cause = /was not ready within 1000 ms.*raise startTimeoutMs.*matches \/up at.*listening on http/s
    await expectFailure(bridge.invoke('h:pid'), 'HELPER_FAILED', cause)
  })

  it('do not run for a helper that cannot be started, though it has no ready', async () => {
    const bridge = await serving({ command: '/no/such/helper', ready: undefined, start: 'lazy' })
    await expectFailure(bridge.invoke('h:leak'), 'HELPER_FAILED', 'not found')
    expect(bridge.statuses.map(({ state }) => state)).not.toContain('connected')
  })

  it("leave the cause of a failed setup in main's log", async () => {
    const setup = () => Promise.reject(new Error('fetch failed', { cause: new Error('no route') }))
    const bridge = await serving({ restart: false }, { setup })
    await expectFailure(bridge.invoke('h:pid'), 'HELPER_FAILED', 'failed in setup (fetch failed)')
    expect(bridge.logs.map(({ message }) => message)).toContain('setup failed: fetch failed. Cause: Error: no route')
  })

  it('fail with the exit code if the helper exits first', async () => {
    const bridge = await serving({ args: ['-e', 'console.log("port taken"); process.exit(9)'], restart: false })
    await expectFailure(bridge.invoke('h:pid'), 'HELPER_FAILED', /never ready, and exited with code 9.*port taken/s)
  })
})

describe('a transport function', () => {
  const dialling = (transport, options = {}) =>
    spawning(
      [programs.life, '--tcp', '--linger', '0'],
      { ready: /port (\d+)\./, stop: { signal: 'SIGKILL', timeoutMs: 100 }, ...options },
      { transport },
    )

  it('dials the address of each new helper', async () => {
    const ports = []
    const bridge = await dialling((port) => (ports.push(port), tcp({ port: Number(port) })), { restart })
    const refused = expectFailure(bridge.invoke('h'), 'UNKNOWN_CHANNEL', "'h:name'")
    await Promise.all([expectFailure(bridge.invoke('h:exit', 1), 'REMOTE_DISCONNECT', 'code 1'), refused])
    expect(await bridge.invoke('h:pid')).toBe(bridge.pids[1])
    await bridge.restart()
    expect([await bridge.invoke('h:pid'), ports.length]).toEqual([bridge.pids[2], 3])
    expect(bridge.address()).toBe(`127.0.0.1:${ports[2]}`)
  })

  it.each([
    ['throws', () => new URL('no url'), 'Invalid URL'],
    ['gives no transport', (address) => address, 'A transport is what'],
    ['gives stdio', () => stdio(), 'stdio has no address'],
  ])('that %s is a failed start', async (_case, transport, cause) => {
    const bridge = await dialling(transport, { restart: false })
    await expectFailure(bridge.invoke('h:pid'), 'HELPER_FAILED', cause)
  })
})

it('a helper that has connected gets no call, and no setup, until its probe resolves', async () => {
  const gate = deferred()
  const addresses = []
  const setup = ({ address }) => addresses.push(address)
  const bridge = await spawning([programs.life], { ready: () => gate.promise }, { setup })
  await until(() => bridge.logs.some(({ message }) => message === 'Peer 1 connected'))
  await expectFailure(bridge.invoke('h:note', 'early', { timeoutMs: 20 }), 'TIMEOUT', 'not ready yet')
  expect([await stateOf(bridge), addresses]).toEqual(['waiting', []])
  gate.resolve('somewhere')
  expect([await bridge.invoke('h:seen'), addresses]).toEqual([[], ['somewhere']])
})
