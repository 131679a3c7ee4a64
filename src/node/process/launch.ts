import { isAbsolute } from 'node:path'
import type { Readable, Writable } from 'node:stream'
import { spawnApart } from './spawn-apart.js'
import type { StopSettings } from './stop-options.js'

export interface LaunchPlan {
  /** The command, or the script. */
  readonly file: string
  readonly args: string[]
  readonly env: Record<string, string>
  readonly cwd: string | undefined
  readonly stop: StopSettings
}

export interface LaunchEvents {
  onSpawn(pid: number, isGroup: boolean): void
  /** `how` completes "The helper …", where the launcher knows more than the code tells. */
  onExit(exit: { exitCode: number | null; signal: string | null; how?: string }): void
  /** It could not be started at all. */
  onError(thrown: unknown): void
}

export interface Launched {
  readonly stdin: Writable | null
  readonly stdout: Readable | null
  readonly stderr: Readable | null
  /** Kills it, and no longer keeps this process alive for it. */
  kill(): void
}

/** Starts a process. It may throw instead of calling `onError`. */
export type Launch = (plan: LaunchPlan, events: LaunchEvents) => Launched

export const launchCommand: Launch = ({ file, args, env, cwd }, events) => {
  const isGroup = process.platform !== 'win32'
  // The system knows nothing of asar archives, nor does a native helper.
  const child = spawnApart(
    unpacked(file),
    args.map((arg) => (isAbsolute(arg) ? unpacked(arg) : arg)),
    // No `windowsHide`: it would hide a helper's first window too, and Electron hides consoles by itself.
    { env, cwd, detached: isGroup },
    ['pipe', 'pipe', 'pipe'],
  )
  child.on('error', (error) => child.pid === undefined && events.onError(error))
  child.once('exit', (exitCode, signal) => events.onExit({ exitCode, signal }))
  child.stdin?.on('error', () => {})
  if (child.pid !== undefined) events.onSpawn(child.pid, isGroup)
  return {
    stdin: child.stdin,
    stdout: child.stdout,
    stderr: child.stderr,
    kill(): void {
      child.kill('SIGKILL')
      child.unref()
    },
  }
}

/** A universal build for macOS has an archive for each architecture. */
export function unpacked(path: string): string {
  return path.replace(/(?<=^|[\\/])app(-arm64|-x64)?\.asar(?=[\\/]|$)/, '$&.unpacked')
}
