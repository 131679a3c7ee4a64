import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { pipe, stdio } from '../../../src/node/index.js'
import { eventsOf, joinHelper, joinRaw, listening, stateOf } from '../../support/bridge.js'
import { connected, newServer } from '../../support/connections.js'
import { checkForLeaks, uniqueName } from '../../support/leaks.js'
import { scratchFolder, spawning, usePrograms } from '../../support/processes.js'
import { frame, RESULT } from '../../support/raw-peer.js'
import { isRunning } from '../../support/running.js'
import { coded, collect, deferred, drain, expectFailure, never, until } from '../../support/watch.js'

const programs = usePrograms('life')
const QUICK = { restart: { initialDelayMs: 1 } }
const warnings = (bridge) =>
  bridge.logs.filter(({ level, source }) => level === 'warning' && source === 'bridge').map(({ message }) => message)

checkForLeaks()

describe('setup', () => {
  it('comes before every waiting call, after each start, and the helper is served meanwhile', async () => {
    const states = []
    const setup = async (helper) => {
      states.push(await stateOf(bridge))
      await helper.invoke('note', `init ${await helper.invoke('ask', 'key')}`)
      const said = new Promise((resolve) => helper.onReceived('said', resolve))
      await helper.invoke('say', 'event')
      await helper.send('note', `${await said} ${await drain(helper.stream('count', 2))}`)
    }
    const bridge = await spawning([programs.life], QUICK, { setup })
    bridge.onInvoked('h:key', () => 42)
    const connects = collect((listener) => bridge.onConnect('h', listener))
    for (const end of [() => bridge.restart(), () => expectFailure(bridge.invoke('h:exit', 1), 'REMOTE_DISCONNECT')]) {
      void bridge.send('h:note', 'waited')
      expect(await bridge.invoke('h:seen')).toEqual(['init 42', 'event 0,1', 'waited'])
      await end()
    }
    expect(await bridge.invoke('h:seen')).toEqual(['init 42', 'event 0,1'])
    expect([states, connects.length]).toEqual([['waiting', 'restarting', 'restarting'], 3])
  })

  it.each([
    ['throws', (helper) => helper.invoke('refuse'), /failed in setup \(.*no licence/, {}],
    ['throws at once', () => JSON.parse('{'), /failed in setup \(.*JSON/, {}],
    ['hangs', never, /did not finish setup within 300 ms \(spawn.startTimeoutMs\)/, { startTimeoutMs: 300 }],
  ])('that %s is a failed start', async (_case, setup, cause, spawn) => {
    const teardown = () => expect.unreachable()
    // A bare helper on stdio is connected at once, however slowly it starts.
    const [args, connection] =
      setup === never ? [['-e', 'process.stdin.resume()'], { transport: stdio(), format: 'text' }] : [[programs.life]]
    const bridge = await spawning(args, { restart: false, ...spawn }, { setup, teardown, ...connection })
    await expectFailure(bridge.invoke(connection ? 'h' : 'h:pid'), 'HELPER_FAILED', cause)
    expect(bridge.statuses.map(({ state }) => state)).not.toContain('connected')
    expect([await stateOf(bridge), bridge.pids.map(isRunning)]).toEqual(['failed', [false]])
    expect(bridge.errors).toEqual([coded('HELPER_FAILED', cause)])
  })

  it('during which the helper crashes tells of the crash, and the next helper is set up', async () => {
    let starts = 0
    const bridge = await spawning([programs.life], QUICK, { setup: (helper) => starts++ || helper.invoke('exit', 5) })
    await expectFailure(bridge.invoke('h:pid'), 'HELPER_FAILED', 'was not set up, and exited with code 5')
    expect(await bridge.invoke('h:pid')).toBe(bridge.pids[1])
  })

  it('holds up and fails only its own peer, among many', async () => {
    const [gates, handles] = [[], []]
    const setup = (helper) => (handles.push(helper), gates[gates.push(deferred()) - 1].promise)
    const bridge = await listening({ peers: 'many', setup })
    for (const name of ['a', 'b', 'c']) await joinHelper(bridge, { handlers: { name: () => name } })
    await until(() => gates.length === 3)
    const [second, third] = [2, 3].map((to) => bridge.invoke('h:name', undefined, { to }))
    gates[0].resolve()
    expect([await bridge.invoke('h:name'), await bridge.broadcast('h:hi')]).toEqual(['a', 1])
    gates[1].resolve()
    gates[2].reject(new Error('too old'))
    await expectFailure(third, 'REMOTE_DISCONNECT', 'Peer 3')
    expect([await second, (await bridge.status('h')).peers]).toEqual(['b', [1, 2]])
    expect(handles.map(({ signal }) => signal.aborted)).toEqual([false, false, true])
    expect(bridge.errors).toEqual([coded('HELPER_FAILED', 'Peer 3 failed in setup (too old)')])
    await expectFailure(handles[2].invoke('name'), 'REMOTE_DISCONNECT')
  })

  it('runs again after a reconnect, and a dialled server that keeps failing it is not hammered', async () => {
    const server = await connected(newServer(uniqueName()))
    server.onInvoked((payload) => `${payload}!`)
    const times = []
    const setup = async (helper) => {
      expect(await helper.invoke('init')).toBe('init!')
      if (times.push(performance.now()) < 3) throw new Error('not yet')
    }
    const bridge = await listening({ format: 'text', transport: pipe(server.address, { role: 'client' }), setup })
    await expectFailure(bridge.invoke('h', 'a'), 'HELPER_FAILED', 'not yet')
    await expect.poll(() => stateOf(bridge)).toBe('connected')
    expect(times[2] - times[0]).toBeGreaterThan(250)
    await server.disconnect()
    await expect.poll(() => stateOf(bridge)).toBe('reconnecting')
    await server.connect()
    expect([await bridge.invoke('h', 'b'), times.length]).toEqual(['b!', 4])
  })
})

describe('teardown', () => {
  it.each(['stop', 'restart', 'remove', 'close'])('runs before %s, which waits for the process', async (verb) => {
    const file = join(scratchFolder(), 'saved')
    const teardown = async (helper) => {
      await helper.invoke('note', await helper.invoke('ask', 'word'))
      await helper.invoke('say', 'saving')
      await helper.invoke('save', file)
      await helper.invoke('exit', 0)
    }
    const bridge = await spawning([programs.life], {}, { teardown })
    bridge.onInvoked('h:word', () => 'goodbye')
    const said = eventsOf(bridge, 'h:said')
    const pid = await bridge.invoke('h:pid')
    await bridge[verb]('h')
    expect([readFileSync(file, 'utf8'), isRunning(pid), said]).toEqual(['["goodbye"]', false, ['saving']])
    expect([bridge.errors, warnings(bridge)]).toEqual([[], []])
  })

  it('lets calls in flight finish, and keeps new ones for the next helper', async () => {
    const gate = deferred()
    const bridge = await spawning([programs.life], {}, { teardown: () => gate.promise })
    const first = await bridge.invoke('h:pid')
    const [inFlight, restarted, next] = [bridge.invoke('h:sleep', 20), bridge.restart(), bridge.invoke('h:pid')]
    expect([await inFlight, await stateOf(bridge)]).toEqual([first, 'restarting'])
    gate.resolve()
    await restarted
    expect(await next).toBe(bridge.pids[1])
  })

  it('that hangs uses up the time of the stop, and the helper is killed with a warning', async () => {
    const spawn = { stop: { timeoutMs: 200 } }
    const bridge = await spawning([programs.life, '--linger', '60000'], spawn, { teardown: never })
    const pid = await bridge.invoke('h:pid')
    await bridge.stop('h')
    expect([isRunning(pid), ...warnings(bridge)]).toEqual([
      false,
      expect.stringContaining('teardown did not finish within 200 ms'),
      expect.stringContaining('was killed'),
    ])
  })

  it('that throws is reported, and does not run for a crash', async () => {
    let runs = 0
    const bridge = await spawning([programs.life], QUICK, { teardown: (helper) => (runs++, helper.invoke('refuse')) })
    await expectFailure(bridge.invoke('h:exit', 1), 'REMOTE_DISCONNECT')
    await bridge.invoke('h:pid')
    await bridge.stop('h')
    expect([runs, bridge.errors]).toEqual([
      1,
      [coded('HELPER_FAILED'), coded('REMOTE_ERROR', /teardown failed.*licence/)],
    ])
  })

  it('speaks to a bare peer that the bridge did not start', async () => {
    const teardown = async (helper) => helper.send(await helper.invoke('last call'))
    const bridge = await listening({ format: 'text', teardown })
    const raw = await joinRaw(bridge)
    const closed = bridge.close()
    expect((await raw.next()).text).toBe('last call')
    await raw.write(frame(RESULT + 1, 'bye'))
    expect((await raw.next()).text).toBe('bye')
    await Promise.all([closed, raw.closed])
  })
})
