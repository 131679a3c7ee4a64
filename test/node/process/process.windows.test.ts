import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { describe, expect, it } from 'vitest'
import { compileCpp } from '../../../scripts/lib/compile.mjs'
import { explainLaunchError } from '../../../src/node/process/explain.js'
import { launchCommand } from '../../../src/node/process/launch.js'
import { planLaunch } from '../../../src/node/process/spawn-options.js'
import { checkForLeaks, defer } from '../../support/leaks.js'
import { isRunning } from '../../support/running.js'
import { until } from '../../support/watch.js'
import { node, run, STAY } from './support.js'

/** Not the one in processes.ts, which imports a bundler that has no Windows binary under Wine. */
function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'ipc-scratch-'))
  defer(() => rmSync(folder, { recursive: true, maxRetries: 10 }))
  return folder
}

checkForLeaks()

it("does not hide a helper's first window", async () => {
  const command = process.env.SHOWN_EXE ?? (await compileCpp({ sources: ['test/helpers/shown.cpp'] }))
  const { helper, stdout } = run({ command })
  await helper.ended
  expect(stdout).toEqual(['shown'])
})

it('takes the names in env in any case', async () => {
  Object.assign(process.env, { IPC_CHANGED: 'old', IPC_REMOVED: 'old' })
  const print = 'console.log(process.env.IPC_CHANGED, process.env.IPC_REMOVED)'
  const { helper, stdout } = run(node(print, { env: { ipc_changed: 'new', Ipc_Removed: undefined } }))
  await helper.ended
  expect(stdout).toEqual(['new undefined'])
})

describe('stopping', () => {
  it('kills a helper that stays, with a warning', async () => {
    const { helper, stop, stdout, warnings } = run(node(`${STAY} console.log('up')`))
    await until(() => stdout.length > 0)
    const { pid } = helper
    await stop(100)
    // Wine 8's taskkill refuses /t, so there it is the last resort that kills.
    expect([isRunning(pid), warnings]).toEqual([false, [expect.stringContaining('was killed')]])
  })

  it('spares a process that has the ID of a helper that has exited', async () => {
    const other = run(node(STAY)).helper
    const launch = (plan, events) => launchCommand(plan, { ...events, onSpawn: () => events.onSpawn(other.pid, false) })
    await run(node('', { stop: { timeoutMs: 0 } }), { launch }).helper.ended
    expect(isRunning(other.pid)).toBe(true)
  })
})

describe('a helper that cannot start', () => {
  it('is a .cmd file, and cmd.exe runs it', async () => {
    const command = join(scratchFolder(), 'helper.cmd')
    writeFileSync(command, '@echo up\r\n')
    expect((await run({ command }).helper.ended).how).toContain('run cmd.exe with the args /d, /c and the file')
    const { helper, stdout } = run({ command: 'cmd.exe', args: ['/d', '/c', command] })
    await helper.ended
    expect(stdout).toEqual(['up'])
  })

  it('lacks a DLL', async () => {
    const command = join(scratchFolder(), 'helper.exe')
    writeFileSync(command, readFileSync(process.execPath, 'latin1').replaceAll('WS2_32.dll', 'ABSENT.dll'), 'latin1')
    expect((await run({ command }).helper.ended).how).toContain('0xC0000135: a DLL that it needs was not found')
  })

  // Neither Wine nor an administrator is ever refused, so this is the error as libuv reports it.
  it('needs elevation', () => {
    const plan = planLaunch({ command: process.execPath }, '', {})
    expect(explainLaunchError({ code: 'EACCES', syscall: 'spawn' }, plan)).toContain('needs elevation')
  })
})
