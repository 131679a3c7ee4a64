import { statSync } from 'node:fs'
import { resolve } from 'node:path'
import { PassThrough, type Readable } from 'node:stream'
import { app, utilityProcess } from 'electron'
import type { Launch } from '../node/supervisor/launch.js'

/** Runs a Node helper in a utility process, which needs neither Node on the machine nor the RunAsNode fuse. */
export const launchScript: Launch = ({ file, args, env, cwd }, events) => {
  if (!app.isReady()) throw new Error('a script needs the app to be ready. Call listen() after app.whenReady()')
  const script = resolve(cwd ?? '', file)
  statSync(script)
  const child = utilityProcess.fork(script, args, {
    env,
    stdio: 'pipe',
    serviceName: 'native-ipc helper',
    ...(cwd && { cwd }),
  })
  child.once('spawn', () => child.pid !== undefined && events.onSpawn(child.pid, false))
  child.once('exit', (exitCode) => events.onExit({ exitCode, signal: null }))
  return {
    stdin: null,
    stdout: takeOver(child.stdout),
    stderr: takeOver(child.stderr),
    kill: () => void child.kill(),
  }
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
