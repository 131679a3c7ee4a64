import { HelperProcess } from '../../../src/node/process/helper-process.js'
import { launchCommand } from '../../../src/node/process/launch.js'
import { checkSpawn, planLaunch } from '../../../src/node/process/spawn-options.js'
import { defer } from '../../support/leaks.js'

/** One run of a helper, with what it printed and what was said of it. It is stopped when the test ends. */
export function run(spawn, { usesStdio = false, launch = launchCommand } = {}) {
  checkSpawn(spawn)
  const seen = { stdout: [], stderr: [], warnings: [], faults: [] }
  const helper = new HelperProcess(launch, planLaunch(spawn, '', {}), {
    socketPath: '',
    usesStdio,
    output: (source, line) => seen[source].push(line),
    warn: (message) => seen.warnings.push(message),
    report: (thrown) => seen.faults.push(thrown),
  })
  const stop = (timeLeftMs?: number) => (void helper.stop(timeLeftMs), helper.ended)
  defer(() => stop(0))
  return { helper, stop, ...seen }
}

export const node = (code, spawn = {}) => ({ command: process.execPath, args: ['-e', code], ...spawn })
export const shell = (code, spawn = {}) => ({ command: '/bin/sh', args: ['-c', code], ...spawn })

export const STAY = 'setInterval(() => {}, 1000);'
