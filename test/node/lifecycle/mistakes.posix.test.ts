import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { BridgeCore } from '../../../src/node/bridge/core.js'
import { createBridge, pipe, stdio } from '../../../src/node/index.js'
import { jsonRpc } from '../../../src/node/protocols/index.js'
import { eventsOf, joinHelper, listening, newBridge } from '../../support/bridge.js'
import { checkForLeaks, defer, uniqueName } from '../../support/leaks.js'
import { spawning, usePrograms } from '../../support/processes.js'
import { collect, expectFailure, until } from '../../support/watch.js'

const programs = usePrograms('unruly')
const warnings = (bridge) =>
  bridge.logs.filter(({ level, source }) => level === 'warning' && source === 'bridge').map(({ message }) => message)
const spawn = { command: 'never-started' }

checkForLeaks()

it.each([
  ['spawn.ready finds', { spawn, transport: () => stdio() }],
  ['spawn.ready finds', { transport: () => stdio() }],
  ['which has none', { spawn: { ...spawn, ready: /port (?:\d+)/ }, transport: (port) => pipe(port) }],
  ['Add spawn', { transport: stdio() }],
  ['A protocol is what', { spawn, protocol: 'json-rpc' }],
  ['cannot have protocol', { spawn, handlers: {}, protocol: {} }],
  ['Leave format out', { spawn, protocol: jsonRpc(), format: 'typed' }],
  ['no heartbeat', { spawn: { ...spawn, heartbeat: {} }, protocol: jsonRpc() }],
  ['Only the typed format', { spawn, protocol: jsonRpc(), token: 'secret' }],
  ['Add spawn', { transport: stdio(), protocol: jsonRpc() }],
  ['setup is a function', { spawn, setup: 'initialize' }],
  ['Add spawn, or remove teardown', { handlers: {}, teardown() {} }],
  ['Remove spawn.heartbeat', { handlers: {}, spawn: { ...spawn, heartbeat: { misses: 3 } } }],
  ['handlers is an object', { handlers: () => {} }],
  ['not xml', { spawn: { ...spawn, ready: /a/ }, transport: () => stdio(), format: 'xml' }],
  ['schemas.a.output is no Standard Schema', { spawn, schemas: { a: { output: 1 } } }],
  ['no option "result"', { spawn, schemas: { a: { input: undefined, result: 1 } } }],
])('an endpoint is refused at once: %s', (cause, h) =>
  expectFailure(() => createBridge({ endpoints: { h } }), 'INVALID_ENDPOINT', cause),
)

it('a script is refused without Electron, and on stdio', async () => {
  const h = { spawn: { script: 'a.js' } }
  await expectFailure(() => createBridge({ endpoints: { h } }), 'UNSUPPORTED', 'process.execPath')
  const endpoints = { h: { ...h, transport: stdio() } }
  await expectFailure(() => new BridgeCore({ endpoints }, { launchScript() {} }), 'INVALID_ENDPOINT', 'no stdin')
})

describe('the log tells', () => {
  it('once of calls before listen', async () => {
    const bridge = newBridge({ h: { transport: pipe(uniqueName()) }, own: { handlers: { a: () => 1 } } })
    const calls = Promise.all([bridge.invoke('h:a'), bridge.invoke('h:a'), bridge.invoke('own:a')])
    expect(warnings(bridge)).toEqual([expect.stringMatching(/h:a waits.*listen\(\)/)])
    await joinHelper(await bridge.listen(), { handlers: { a: () => 1 } })
    expect(await calls).toEqual([1, 1, 1])
  })

  it('once of each event that nobody handles', async () => {
    const bridge = await listening({ retain: ['kept'] })
    const heard = eventsOf(bridge, 'h:heard')
    const app = await joinHelper(bridge)
    for (const name of ['progres', 'progres', 'kept', 'other', 'heard']) void app.send(name)
    await until(() => heard.length === 1)
    expect(warnings(bridge)).toEqual([expect.stringContaining('h:progres.'), expect.stringContaining('h:other.')])
  })

  it("the cause of a handler's error", async () => {
    const fail = () => Promise.reject(new Error('cannot save', { cause: new Error('disk is full') }))
    const bridge = await listening({ handlers: { fail } })
    await expectFailure(bridge.invoke('h:fail'), 'REMOTE_ERROR', 'cannot save')
    expect(warnings(bridge)).toEqual([expect.stringMatching(/h:fail.*disk is full/s)])
  })

  it('of a slow start at 5 s, which still succeeds', async () => {
    const ready = () => until(() => warnings(bridge).length > 0)
    const bridge = await spawning([programs.unruly], { ready })
    expect(await bridge.invoke('h:pid')).toBe(bridge.pids[0])
    expect(warnings(bridge)).toEqual([expect.stringMatching(/after 5000 ms. It has 25000 ms \(spawn.startTimeoutMs/)])
  })
})

it('an unknown name lists those that the handlers serve', async () => {
  const bridge = await listening({ handlers: { size: () => 1, scan: () => 2 } })
  await expectFailure(bridge.invoke('h:sise'), 'UNKNOWN_CHANNEL', 'serves size, scan')
})

describe('in development', () => {
  async function printed(platform, prepare = (_core) => {}) {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    onTestFinished(() => warn.mockRestore())
    const args = ['-e', 'console.log("50%s")']
    const core = new BridgeCore(
      { endpoints: { h: { spawn: { command: process.execPath, args, restart: false } } } },
      platform,
    )
    defer(() => core.close())
    const errors = collect(core.reporter.onError)
    prepare(core)
    await core.listen()
    await until(() => errors.length > 0)
    return warn.mock.calls
  }

  it("a helper's output goes to the console, unless onLog listens or the app is packaged", async () => {
    expect(await printed({ isPackaged: true })).toEqual([])
    expect(await printed({}, (core) => core.logs.onLog(() => {}))).toEqual([])
    expect(await printed({})).toEqual([['%s', '[h] 50%s']])
  })

  it('NATIVE_IPC_DEBUG lets a helper be paused, at its start and in a call', async () => {
    vi.stubEnv('NATIVE_IPC_DEBUG', 'other, h')
    onTestFinished(() => void vi.unstubAllEnvs())
    const spawn = { heartbeat: { intervalMs: 10, misses: 2 }, startTimeoutMs: 1 }
    const bridge = await spawning([programs.unruly], spawn, { timeoutMs: 1 })
    const pid = await bridge.invoke('h:pid')
    process.kill(pid, 'SIGSTOP')
    const paused = bridge.invoke('h:pid')
    await expectFailure(bridge.invoke('h:pid', undefined, { timeoutMs: 200 }), 'TIMEOUT')
    process.kill(pid, 'SIGCONT')
    expect([await paused, bridge.errors]).toEqual([pid, []])
    expect(new BridgeCore({ endpoints: {} }, { isPackaged: true }).isDebugged('h')).toBe(false)
  })
})
