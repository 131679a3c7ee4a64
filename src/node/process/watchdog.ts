import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { spawnApart } from './spawn-apart.js'
import type { StopSettings } from './stop-options.js'
import { within } from './within.js'

/** Ends a helper and what it started, when told to or when the app is gone. */
export interface Watchdog {
  /** `isGroup`: the helper leads a process group. */
  watch(pid: number, isGroup: boolean): void
  /** Waits a moment for the helper to leave, asks it to, and kills it after `timeMs`. Resolves to whether it killed. */
  finish(timeMs: number): Promise<boolean>
}

export interface WatchdogOptions extends StopSettings {
  /** The value of `RUN_VARIABLE`. */
  readonly run: string
  readonly socketPath: string
  readonly exited: Promise<unknown>
}

/** Marks every descendant of one helper, also those that leave its process group. */
export const RUN_VARIABLE = 'NATIVE_IPC_RUN'

const DID_KILL = 9

/*
 * Only another process can act once the app is killed outright, and with the RunAsNode fuse off, sh is the one
 * interpreter that is sure to be there. The script is fixed: its arguments are data, and never the helper's command.
 *
 * It reads two lines: the helper's process or group, and the order to stop with its two times. If its input ends
 * instead, the app is gone. `collect` leaves out what `$helper` covers, so that nothing is signalled twice. Each `sleep`
 * in the background is a clock that a busy machine does not slow down. `alive` does not count a zombie with one thread,
 * which takes signals for as long as nothing reaps it, as in a container.
 */
const SCRIPT = `
mark=$1 socket=$2 request=$3
read -r helper
read -r pause limit || { pause=$4 limit=$5; [ -S "$socket" ] && rm -f -- "$socket"; }
collect() {
  targets=$helper
  [ -n "$mark" ] || return
  for pid in $(grep -lzxF -- "$mark" /proc/[0-9]*/environ | cut -d/ -f3); do
    read -r stat < "/proc/$pid/stat"
    set -- \${stat##*) }
    [ "$helper" = "$pid" ] || [ "$helper" = "-$3" ] || targets="$targets $pid"
  done
}
signal() { none=1; for target in $targets; do kill -s "$1" -- "$target" && none=0; done; return $none; }
alive() {
  signal 0 || return 1
  [ -r /proc/$$/stat ] || return 0
  for target in $targets; do
    grep -hE "^$target |[)] . [0-9]+ \${target#-} " /proc/[0-9]*/stat | grep -qvE '[)] Z( [^ ]+){16} 1 ' && return 0
  done
  return 1
}
settle() { while alive || { collect; alive; }; do kill -s 0 "$1" || return 1; sleep 0.05; done; }
leave() { for clock in $2; do kill -s KILL "$clock"; done; wait; exit "$1"; }
collect; alive || exit 0
sleep "$limit" & late=$!
sleep "$pause" & soon=$!
settle $soon && leave 0 "$soon $late"
collect; signal "$request"; signal CONT
settle $late && leave 0 $late
collect; signal KILL
sleep 0.5 & last=$!
settle $last && leave ${DID_KILL} $last
exit ${DID_KILL}
`

export function startWatchdog(options: WatchdogOptions, onFault: (error: Error) => void): Watchdog {
  return (process.platform === 'win32' ? windowsWatchdog : posixWatchdog)(options, onFault)
}

function posixWatchdog(options: WatchdogOptions, onFault: (error: Error) => void): Watchdog {
  const { run, socketPath, signal, timeoutMs, keepChildren } = options
  const mark = keepChildren ? '' : `${RUN_VARIABLE}=${run}`
  const request = signal ? signal.slice('SIG'.length) : '0'
  const shell = spawnApart(
    '/bin/sh',
    ['-c', SCRIPT, 'native-ipc-watchdog', mark, socketPath, request, ...schedule(timeoutMs)],
    { detached: true, cwd: '/', env: { PATH: `/usr/bin:/bin:${process.env.PATH ?? ''}` } },
    ['pipe', 'ignore', 'ignore'],
  )
  const done = new Promise<boolean>((resolve) => shell.once('close', (code) => resolve(code === DID_KILL)))
  let isWatching = false
  shell.on('error', onFault)
  shell.stdin?.on('error', () => {})
  return {
    watch(pid, isGroup): void {
      isWatching = true
      if (shell.stdin?.writable) shell.stdin.write(`${isGroup && !keepChildren ? -pid : pid}\n`)
    },
    finish(timeMs): Promise<boolean> {
      if (shell.stdin?.writable) shell.stdin.end(`${isWatching ? '' : '\n'}${schedule(timeMs).join(' ')}\n`)
      return done
    },
  }
}

/** The seconds until the signal, in which a helper may leave by itself, and until the kill. */
function schedule(timeMs: number): string[] {
  return [Math.min(500, timeMs / 5), timeMs].map((ms) => (ms / 1000).toFixed(3))
}

/** Node puts its children in a job object, which Windows ends with the app. So only an orderly stop is left to do. */
function windowsWatchdog({ exited, keepChildren }: WatchdogOptions, onFault: (error: Error) => void): Watchdog {
  let pid: number | undefined
  async function finish(timeMs: number): Promise<boolean> {
    // Until the exit is reported a handle is open, and Windows gives the ID to no other process.
    if ((await within(timeMs, exited)) || pid === undefined) return false
    const taskkill = join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', 'taskkill.exe')
    const args = ['/pid', String(pid), '/f', ...(keepChildren ? [] : ['/t'])]
    const error = await new Promise<Error | null>((resolve) => execFile(taskkill, args, { windowsHide: true }, resolve))
    if (error && !(await within(100, exited))) onFault(error)
    return !error
  }
  return { watch: (helper) => void (pid = helper), finish }
}
