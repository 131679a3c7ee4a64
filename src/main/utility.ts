import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { PassThrough, type Readable } from 'node:stream'
import { app, utilityProcess } from 'electron'
import type { Launch } from '../node/process/launch.js'
import { within } from '../node/process/within.js'

const LAUNCH_WAIT_MS = 5000

/** Runs a Node helper in a utility process, which needs neither Node on the machine nor the RunAsNode fuse. */
export const launchScript: Launch = ({ file, args, env, cwd }, events) => {
  if (!app.isReady()) throw new Error('a script needs the app to be ready. Call listen() after app.whenReady()')
  const script = resolve(cwd ?? '', file)
  if (cwd) statSync(cwd)
  statSync(script)
  const child = utilityProcess.fork(script, args, {
    env,
    stdio: 'pipe',
    serviceName: 'native-ipc helper',
    ...(cwd && { cwd }),
  })
  let how: string | undefined
  let isUnwanted = false
  const kill = (): void => {
    isUnwanted = true
    child.kill()
  }
  child.once('spawn', () => {
    if (isUnwanted) child.kill()
    else if (child.pid !== undefined) events.onSpawn(child.pid, false)
  })
  // Unheard, this event would throw in main. The exit follows it.
  child.on('error', (_type, location) => (how = `crashed with a fatal error of V8 (${location})`))
  child.once('exit', (exitCode) => events.onExit({ exitCode, signal: null, how }))
  // Electron emits nothing for a process that it fails to launch.
  const answered = new Promise<unknown>((resolve) => child.once('spawn', () => resolve(0)).once('exit', resolve))
  void within(LAUNCH_WAIT_MS, answered).then((wasLaunched) => {
    if (wasLaunched) return
    kill()
    events.onError(new Error(`Electron launched no utility process in ${LAUNCH_WAIT_MS} ms. Check its cwd and env`))
  })
  return { stdin: null, stdout: takeOver(child.stdout), stderr: takeOver(child.stderr), kill }
}

/**
 * On exit Electron removes every listener from its stream, though the last lines may be unread, and it never closes the
 * pipe behind it. So the pipe is read directly.
 */
function takeOver(electrons: NodeJS.ReadableStream | null): Readable {
  const output = new PassThrough()
  electrons?.once('pipe', (source: Readable) => {
    // Electron's `pipe()` has yet to return.
    queueMicrotask(() => source.unpipe().pipe(output))
    source.on('error', () => output.end())
    output.once('close', () => source.destroy())
  })
  return output
}
