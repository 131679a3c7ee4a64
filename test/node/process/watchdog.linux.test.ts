import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { python } from '../../../scripts/lib/python.mjs'
import { checkForLeaks, defer } from '../../support/leaks.js'
import { mustEnd, scratchFolder, usePrograms } from '../../support/processes.js'
import { isRunning } from '../../support/running.js'
import { until } from '../../support/watch.js'
import { run } from './support.js'

const programs = usePrograms('spawner')

checkForLeaks()

it('gives the same signal and the same time after the app is killed, and then kills', async () => {
  const cwd = scratchFolder()
  // It saves for longer than the usual time, and then stays.
  const code = `trap '' TERM PIPE; trap 'sleep 2.7; : > saved' INT; echo $$; while :; do sleep 0.05; done`
  const options = { command: '/bin/sh', args: ['-c', code], cwd, stop: { signal: 'SIGINT', timeoutMs: 4500 } }
  const app = spawn(process.execPath, [programs.spawner, JSON.stringify(options)])
  const [pid] = mustEnd([Number((await once(app.stdout, 'data'))[0])])
  app.kill('SIGKILL')
  await until(() => !isRunning(pid))
  expect(existsSync(join(cwd, 'saved'))).toBe(true)
})

it('does not wait for a zombie in the group, nor warn of it', async () => {
  // The zombie's parent leaves the group and the mark behind, and never reaps it.
  const code = `
import os, sys
if os.fork() == 0:
    if os.fork() == 0:
        os._exit(0)
    os.setsid()
    os.execve('/bin/sh', ['sh', '-c', 'echo $$; exec sleep 600'], {})
sys.stdin.read()`
  const { stop, stdout, warnings } = run({ command: python, args: ['-c', code], stop: { timeoutMs: 20_000 } })
  await until(() => stdout.length > 0)
  defer(() => process.kill(Number(stdout[0])))
  expect([await stop(), warnings]).toMatchObject([{ exitCode: 0 }, []])
})
