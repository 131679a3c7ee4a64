import { randomBytes } from 'node:crypto'
import { buffer } from 'node:stream/consumers'
import { describe, expect, it } from 'vitest'
import { launchCommand } from '../../../src/node/process/launch.js'
import { checkSpawn } from '../../../src/node/process/spawn-options.js'
import { checkForLeaks, defer } from '../../support/leaks.js'
import { isRunning } from '../../support/running.js'
import { until } from '../../support/watch.js'
import { node, run, shell, STAY } from './support.js'

const LONG = { timeoutMs: 40_000 }

async function started(spawn, options?) {
  const running = run(spawn, options)
  await until(() => running.stdout.length + running.stderr.length > 0)
  return running
}

checkForLeaks()

describe('stopping', () => {
  it('sends the given signal, and waits past the usual time for a helper that is saving', async () => {
    const code = `${STAY} process.on('SIGINT', () => setTimeout(() => process.exit(7), 2600)); console.log('up')`
    const { stop, warnings } = await started(node(code, { stop: { signal: 'SIGINT', ...LONG } }))
    expect([await stop(), warnings]).toMatchObject([{ exitCode: 7 }, []])
  })

  it('sends no signal if told so', async () => {
    const { stop } = await started(shell('echo up; cat; sleep 0.8; exit 7', { stop: { signal: false, ...LONG } }))
    expect(await stop()).toMatchObject({ exitCode: 7 })
  })

  it('kills when the time that was left is over, with a warning', async () => {
    const { stop, warnings } = await started(
      shell('trap "" TERM; echo up; sleep 600', { stop: { timeoutMs: 500_000 } }),
    )
    const began = performance.now()
    expect(await stop(300)).toMatchObject({ signal: 'SIGKILL' })
    expect(performance.now() - began).toBeGreaterThanOrEqual(299)
    expect(warnings).toEqual([expect.stringMatching(/within 500000 ms and was killed.*spawn\.stop\.timeoutMs/)])
  })

  it('lets a child outlive the helper with keepChildren', async () => {
    const { stop, stdout } = await started(shell('sleep 600 & echo $!; wait', { stop: { keepChildren: true } }))
    const child = Number(stdout[0])
    defer(() => process.kill(child))
    expect([await stop(), isRunning(child)]).toMatchObject([{ signal: 'SIGTERM' }, true])
  })

  it('gives up on a process that cannot be killed', async () => {
    // No test can make one, so the exit of a real process goes unreported.
    const launch = (plan, events) => launchCommand(plan, { ...events, onExit() {} })
    const { stop, warnings } = run(node(''), { launch })
    expect((await stop(0)).how).toContain('could not be killed')
    expect(warnings).toEqual([expect.stringContaining('could not be killed')])
  })
})

describe('stdin and stdout as the connection', () => {
  const usesStdio = true

  it('carries bytes unchanged, logs only stderr, and lets a late reader have all that was written', async () => {
    const { helper, stop, stdout, stderr } = await started(shell('echo up >&2; sleep 0.7; cat', { stop: LONG }), {
      usesStdio,
    })
    const bytes = randomBytes(4 << 20)
    const echoed = buffer(helper.stdio.stdout)
    helper.stdio.stdin.write(bytes.subarray(0, 1 << 20), () => helper.stdio.stdin.end(bytes.subarray(1 << 20)))
    expect(await stop()).toMatchObject({ exitCode: 0 })
    expect([(await echoed).equals(bytes), stdout, stderr]).toEqual([true, [], ['up']])
  })

  it('keeps the output for a reader that comes after the exit', async () => {
    const { helper } = run(shell('head -c 100000 /dev/zero'), { usesStdio })
    await helper.ended
    expect((await buffer(helper.stdio.stdout)).length).toBe(100_000)
  })

  it('ends stdout although a child still holds it', async () => {
    const { helper } = run(shell('sleep 600 & echo $!', { stop: { keepChildren: true } }), { usesStdio })
    const child = Number(await buffer(helper.stdio.stdout))
    expect(process.kill(child)).toBe(true)
  })

  it('signals a helper that never reads its input', async () => {
    const { helper, stop } = await started(shell('echo up >&2; exec sleep 600'), { usesStdio })
    helper.stdio.stdin.end(Buffer.alloc(4 << 20))
    helper.stdio.stdout.resume()
    expect(await stop(1000)).toMatchObject({ signal: 'SIGTERM' })
  })
})

it.each([
  [{ start: 'later' }, "'eager', 'lazy' or 'manual'"],
  [{ stop: { signal: 'TERM' } }, 'SIGTERM, SIGINT'],
  [{ stop: { timeoutMs: -1 } }, 'spawn.stop.timeoutMs'],
  [{ stop: { timeoutMs: Infinity } }, 'quitting waits'],
  [{ stop: { timeout: 1 } }, 'no option "timeout"'],
  [{ stop: { keepChildren: 1 } }, 'true or false'],
  [{ stop: null }, 'spawn.stop takes an object'],
  [{ ready: 'listening' }, 'RegExp'],
  [{ watch: 1 }, 'list of paths'],
  [{ watch: true }, 'looked up on PATH'],
])('refuses %o', (options, fix) => {
  expect(() => checkSpawn({ command: 'helper', ...options })).toThrow(fix)
})
