import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, it } from 'vitest'
import { newBridge, stateOf } from '../support/bridge.js'
import { checkForLeaks } from '../support/leaks.js'
import { scratchFolder, spawning, usePrograms } from '../support/processes.js'
import { isRunning } from '../support/running.js'
import { coded, collect, expectFailure, until } from '../support/watch.js'

const programs = usePrograms('unruly')
const QUICK = { restart: { initialDelayMs: 1 } }
const printed = (bridge) => bridge.logs.filter((entry) => entry.source === 'stdout').map((entry) => entry.message)
const delaysOf = (bridge) => bridge.errors.map(({ message }) => /Restarting in (\d+) ms/.exec(message)?.[1])
const stall = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms)

checkForLeaks()

describe('after a crash', () => {
  it('calls in flight fail and are not replayed, and new ones wait for the new helper', async () => {
    const bridge = await spawning([programs.unruly], QUICK)
    const changes = []
    for (const on of [bridge.onConnect, bridge.onDisconnect]) on('h', (info) => changes.push(info))
    const lost = expectFailure(bridge.invoke('h:hang', 'once'), 'REMOTE_DISCONNECT', 'h:hang')
    await until(() => printed(bridge).length === 1)
    process.kill(bridge.pids[0], 'SIGKILL')
    await lost
    expect(await stateOf(bridge)).toBe('restarting')
    expect(await bridge.invoke('h:pid')).toBe(bridge.pids[1])
    expect(await bridge.status('h')).toEqual({ state: 'connected', peers: [2], restarts: 1, pid: bridge.pids[1] })
    expect(changes).toMatchObject([{ peer: 1 }, { peer: 1, reason: 'dropped' }, { peer: 2 }])
    await bridge.close()
    expect([printed(bridge), bridge.errors]).toEqual([['hanging once'], [coded('HELPER_FAILED', 'ended by SIGKILL')]])
    const states = bridge.statuses.map(({ state }) => state).filter((state, n, all) => state !== all[n - 1])
    expect(states).toEqual(['waiting', 'connected', 'restarting', 'connected', 'closed'])
  })

  it('the delay grows to its cap, a crash loop is given up, and restart begins anew', async () => {
    const restart = { initialDelayMs: 5, maxDelayMs: 15, maxAttempts: 3 }
    const bridge = await spawning([programs.unruly, '--crash'], { restart })
    await expect.poll(() => stateOf(bridge)).toBe('failed')
    expect([delaysOf(bridge), bridge.pids.length]).toEqual([['5', '10', '15', undefined], 4])
    await expectFailure(bridge.invoke('h:pid'), 'HELPER_FAILED', /code 4.*3 restarts in a row/)
    await bridge.restart()
    await until(() => bridge.errors.length > 4)
    expect(delaysOf(bridge)[4]).toBe('5')
  })

  it('a helper that stayed up has its attempts forgotten', async () => {
    const bridge = await spawning([programs.unruly], {
      restart: { initialDelayMs: 5, maxAttempts: 1, resetAfterMs: 0 },
    })
    for (let round = 0; round < 3; round++) await expectFailure(bridge.invoke('h:exit', 0), 'REMOTE_DISCONNECT')
    await bridge.invoke('h:pid')
    expect(delaysOf(bridge)).toEqual(['5', '5', '5'])
  })

  it('restart: false leaves the helper down, and says so', async () => {
    const bridge = await spawning([programs.unruly], { restart: false })
    await expectFailure(bridge.invoke('h:exit', 9), 'REMOTE_DISCONNECT')
    await expectFailure(bridge.invoke('h:pid'), 'HELPER_FAILED', /exited with code 9\. It is not started again\.$/)
  })

  it('a helper that hangs up but stays alive is replaced', async () => {
    const bridge = await spawning([programs.unruly, '--lingering'], { ...QUICK, startTimeoutMs: 2500 })
    await expectFailure(bridge.invoke('h:leave'), 'REMOTE_DISCONNECT')
    expect(await bridge.invoke('h:pid')).toBe(bridge.pids[1])
    expect(bridge.errors).toEqual([coded('HELPER_FAILED', 'lost its connection')])
  })
})

describe('restart by hand', () => {
  it('replaces the helper, and is no fault', async () => {
    const bridge = await spawning([programs.unruly])
    await bridge.invoke('h:pid')
    const endings = collect((listener) => bridge.onDisconnect('h', listener))
    const lost = expectFailure(bridge.invoke('h:hang'), 'REMOTE_DISCONNECT', 'restarted')
    const [next] = await Promise.all([bridge.restart().then(() => bridge.invoke('h:pid')), lost])
    expect([next, bridge.pids.map(isRunning)]).toEqual([bridge.pids[1], [false, true]])
    expect([endings, bridge.errors]).toMatchObject([[{ reason: 'closed' }], []])
  })

  it('works after the bridge has given up', async () => {
    const needs = join(scratchFolder(), 'licence')
    const bridge = await spawning([programs.unruly, '--needs', needs], { restart: false })
    await expectFailure(bridge.invoke('h:pid'), 'HELPER_FAILED')
    writeFileSync(needs, '')
    const [, pid] = await Promise.all([bridge.restart(), bridge.invoke('h:pid')])
    expect(pid).toBe(bridge.pids[1])
  })

  it('keeps waiting calls from a bare helper that reconnects on its way out', async () => {
    const args = ({ endpoint }) => [programs.unruly, '--stubborn', '--dial', endpoint]
    const bridge = await spawning(args, {}, { format: 'json' })
    await bridge.invoke('h')
    const connects = collect((listener) => bridge.onConnect('h', listener))
    const [, pid] = await Promise.all([bridge.restart(), bridge.invoke('h')])
    expect([pid, connects.length, bridge.errors]).toEqual([bridge.pids[1], 1, []])
    process.kill(pid, 'SIGKILL')
  })

  it('leaves one helper when asked several times at once', async () => {
    const bridge = await spawning([programs.unruly])
    await bridge.invoke('h:pid')
    await Promise.all([bridge.restart(), bridge.restart(), bridge.restart()])
    const pid = await bridge.invoke('h:pid')
    expect([bridge.pids.filter(isRunning), bridge.pids.length, bridge.errors]).toEqual([[pid], 2, []])
  })

  it('may be asked for by a listener, and every listener ends on the present status', async () => {
    const needs = join(scratchFolder(), 'licence')
    const bridge = await spawning([programs.unruly, '--needs', needs], { restart: false })
    let statusesAtRestart
    bridge.onStatus('h', ({ state }) => {
      if (state !== 'failed') return
      writeFileSync(needs, '')
      void bridge.restart()
      queueMicrotask(() => (statusesAtRestart = later.map((status) => status.state).slice(-2)))
    })
    const later = collect((listener) => bridge.onStatus('h', listener))
    await expect.poll(() => stateOf(bridge)).toBe('connected')
    expect(statusesAtRestart).toEqual(['failed', 'restarting'])
  })
})

describe('close', () => {
  it.each([0, 1, 2, 3, 4, 6, 9, 14])(
    'leaves no helper when it comes %i microtasks after listen or restart',
    async (n) => {
      const closeSoon = async (bridge, work) => {
        const outcome = work.catch((error) => expect(error).toEqual(coded('LOCAL_DISCONNECT')))
        for (let step = 0; step < n; step++) await null
        await Promise.all([bridge.close(), outcome])
        expect([await bridge.status('h'), bridge.errors]).toEqual([
          { state: 'closed', peers: [], restarts: expect.any(Number) },
          [],
        ])
      }
      const opening = newBridge({ h: { spawn: { command: '/bin/cat' } } })
      await closeSoon(opening, opening.core.listen())
      const restarting = await spawning([], { command: '/bin/cat' })
      await closeSoon(restarting, restarting.restart())
    },
  )

  it('launches no further helper when a listener closes the bridge during listen', async () => {
    const spawn = { command: '/bin/cat' }
    const bridge = newBridge({ a: { spawn }, b: { spawn } })
    bridge.onStatus('a', ({ pid }) => pid && bridge.close())
    await bridge.core.listen()
    await bridge.close()
    expect(await bridge.status('b')).toEqual({ state: 'closed', peers: [], restarts: 0 })
  })

  it('ends the wait for a restart, and fails what waited', async () => {
    const bridge = await spawning([programs.unruly, '--crash'], { restart: { initialDelayMs: 600_000 } })
    await until(() => bridge.errors.length === 1)
    await Promise.all([expectFailure(bridge.invoke('h:pid'), 'LOCAL_DISCONNECT'), bridge.close()])
    await expectFailure(bridge.restart(), 'LOCAL_DISCONNECT')
    expect(bridge.pids.length).toBe(1)
  })
})

describe('the heartbeat', () => {
  const heartbeat = { intervalMs: 100, misses: 5 }

  it.each([
    ['is stopped', (bridge) => (process.kill(bridge.pids[0], 'SIGSTOP'), bridge.invoke('h:hang'))],
    ['blocks its event loop', (bridge) => bridge.invoke('h:block')],
  ])('restarts a helper that %s', async (_case, freeze) => {
    const bridge = await spawning([programs.unruly], { ...QUICK, heartbeat })
    await bridge.invoke('h:pid')
    await expectFailure(freeze(bridge), 'REMOTE_DISCONNECT', 'frozen')
    expect(await bridge.invoke('h:pid')).toBe(bridge.pids[1])
    expect(isRunning(bridge.pids[0])).toBe(false)
  })

  it('lets a handler run for longer than its span', async () => {
    const bridge = await spawning([programs.unruly], { heartbeat })
    expect([await bridge.invoke('h:sleep', 1200), bridge.errors]).toEqual([bridge.pids[0], []])
  })

  it('does not blame the helper for a stalled main process, while it starts or later', async () => {
    const bridge = await spawning([programs.unruly], { heartbeat, startTimeoutMs: 1500 })
    stall(1600)
    await bridge.invoke('h:pid')
    stall(1200)
    expect([await bridge.invoke('h:sleep', 200), bridge.errors]).toEqual([bridge.pids[0], []])
  })

  it('does not blame it when both sleep, as in a laptop', async () => {
    const bridge = await spawning([programs.unruly], { heartbeat })
    const pid = await bridge.invoke('h:pid')
    process.kill(pid, 'SIGSTOP')
    stall(1200)
    // The app wakes first, and its overdue timers run.
    await sleep(1)
    process.kill(pid, 'SIGCONT')
    expect([await bridge.invoke('h:sleep', 200), bridge.errors]).toEqual([pid, []])
  })
})
