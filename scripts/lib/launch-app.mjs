import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { _electron } from '@playwright/test'

/** Starts any Electron executable under Playwright, on a profile of its own. `env` is added to this process's. */
export async function launchApp({ executablePath, args, env }) {
  const profile = mkdtempSync(join(tmpdir(), 'native-ipc-profile-'))
  const removeProfile = () => rmSync(profile, { recursive: true, force: true, maxRetries: 10 })
  try {
    const app = await _electron.launch({
      executablePath,
      args: [`--user-data-dir=${profile}`, ...args],
      env: Object.fromEntries(Object.entries({ ...process.env, ...env }).filter(([, value]) => value !== undefined)),
    })
    app.process().once('exit', removeProfile)
    return evaluatingBetweenTasks(app)
  } catch (error) {
    removeProfile()
    throw error
  }
}

/**
 * Node's inspector interrupts whatever JavaScript main is running. Code that is evaluated there sees half-done work,
 * and its promise can be collected before it is answered. So `evaluate` waits for a turn of its own.
 */
function evaluatingBetweenTasks(app) {
  const evaluate = app.evaluate.bind(app)
  const inTurn = async (electron, [source, arg]) => {
    await new Promise(setImmediate)
    return (0, eval)(`(${source})`)(electron, arg)
  }
  return Object.assign(app, { evaluate: (work, arg) => evaluate(inTurn, [String(work), arg]) })
}
