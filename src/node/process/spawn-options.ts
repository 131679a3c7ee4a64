import { basename, resolve } from 'node:path'
import { types } from 'node:util'
import type { BackoffOptions } from '../backoff.js'
import { checkTable, invalid, rejectUnknown } from '../settings.js'
import type { HeartbeatOptions } from '../wire/heartbeat.js'
import { type LaunchPlan, unpacked } from './launch.js'
import type { Ready } from './ready.js'
import { resolveStop, type StopOptions } from './stop-options.js'

const STARTS = ['eager', 'lazy', 'manual'] as const

export interface RestartOptions extends BackoffOptions {
  /** A helper that stays connected this long has its attempts forgotten. @default 10_000 */
  resetAfterMs?: number
}

type Variables = Record<string, string | undefined>

interface CommonSpawnOptions {
  /** `endpoint` is the pipe's name, or the address to connect to. */
  args?: readonly string[] | ((context: { endpoint: string }) => readonly string[])
  /** Added to the app's environment. `undefined` removes a variable. */
  env?: Variables
  cwd?: string
  /** At `listen()`, at the first call, stream or send, or at `bridge.start(name)`. @default 'eager' */
  start?: (typeof STARTS)[number]
  /** How the helper is asked to leave, and how long it has. */
  stop?: StopOptions
  /** A pattern for a line of its output, whose first group is the address; or a probe, tried until it resolves. */
  ready?: Ready
  /** Restarts the helper when its file has been rebuilt; or when one of these files has, relative to `cwd`. */
  watch?: boolean | string | readonly string[]
  /** How long the helper has to be ready and connect. `setup` then has as long again. @default 25_000 */
  startTimeoutMs?: number
  /** @default from 100 ms up to 5 s apart, giving up after 5 restarts in a row */
  restart?: RestartOptions | false
  /** For the typed format. */
  heartbeat?: Partial<HeartbeatOptions> | false
}

export type SpawnOptions = CommonSpawnOptions &
  (
    | {
        /** An executable. It is never passed through a shell. */
        command: string
        script?: never
      }
    | {
        /** A Node program, run in a utility process. */
        script: string
        command?: never
      }
  )

const KEYS = [
  'command',
  'script',
  'args',
  'env',
  'cwd',
  'start',
  'stop',
  'ready',
  'watch',
  'startTimeoutMs',
  'restart',
  'heartbeat',
]

export function checkSpawn(options: SpawnOptions): void {
  if (typeof options !== 'object' || options === null) throw invalid('spawn is { command } or { script }')
  rejectUnknown(options, KEYS, 'spawn')
  const files = [options.command, options.script].filter((file) => file !== undefined)
  if (files.length !== 1 || typeof files[0] !== 'string' || files[0] === '') {
    throw invalid('spawn needs either a command or a script, as a string')
  }
  const { args, env, cwd, restart, start, ready } = options
  if (args !== undefined && typeof args !== 'function') checkArgs(args)
  if (restart !== undefined && restart !== false)
    rejectUnknown(restart, ['initialDelayMs', 'maxDelayMs', 'maxAttempts', 'resetAfterMs'], 'spawn.restart')
  checkTable('spawn.env', env)
  if (cwd !== undefined && typeof cwd !== 'string') throw invalid('spawn.cwd must be a string')
  if (start !== undefined && !STARTS.includes(start))
    throw invalid(`spawn.start is 'eager', 'lazy' or 'manual', not ${String(start)}`)
  if (ready !== undefined && typeof ready !== 'function' && !types.isRegExp(ready))
    throw invalid('spawn.ready is a RegExp for a line of output, such as /listening on (\\S+)/, or an async function')
  resolveStop(options.stop)
  watchedFiles(options)
}

/** The files that `watch` stands for, by their full paths. */
export function watchedFiles({ watch = false, command, script, cwd = '' }: SpawnOptions): string[] {
  if (watch === false) return []
  if (watch === true && command !== undefined && basename(command) === command) {
    throw invalid(
      `spawn.watch has no file to watch, since ${command} is looked up on PATH. Give command as a path, or list the files in watch`,
    )
  }
  const files: unknown[] = watch === true ? [command ?? script] : [watch].flat()
  if (!files.every((file): file is string => typeof file === 'string' && file !== ''))
    throw invalid('spawn.watch is true, false, a path or a list of paths')
  return files.map((file) => unpacked(resolve(cwd, file)))
}

function checkArgs(args: unknown): void {
  if (!Array.isArray(args) || !args.every((arg) => typeof arg === 'string'))
    throw invalid('spawn.args must be an array of strings')
}

export function planLaunch(options: SpawnOptions, endpoint: string, ours: Variables): LaunchPlan {
  const args = typeof options.args === 'function' ? options.args({ endpoint }) : (options.args ?? [])
  checkArgs(args)
  return {
    file: options.command ?? options.script,
    args: [...args],
    // Python would keep what it prints to a pipe until it exits.
    env: mergeVariables(process.env, { PYTHONUNBUFFERED: '1' }, options.env ?? {}, ours),
    cwd: options.cwd === undefined ? undefined : unpacked(options.cwd),
    stop: resolveStop(options.stop),
  }
}

/** A later table overrides an earlier one. On Windows, `Path` and `PATH` are one variable. */
function mergeVariables(...tables: Variables[]): Record<string, string> {
  const merged = new Map<string, [string, string]>()
  for (const [name, value] of tables.flatMap((table) => Object.entries(table))) {
    const key = process.platform === 'win32' ? name.toUpperCase() : name
    if (value === undefined) merged.delete(key)
    else merged.set(key, [name, value])
  }
  return Object.fromEntries(merged.values())
}
