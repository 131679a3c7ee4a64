import { constants } from 'node:fs'
import { access, lstat, readdir, readlink, realpath, stat } from 'node:fs/promises'
import { setTimeout as delay } from 'node:timers/promises'
import { type SpawnOptions, watchedFiles } from './spawn-options.js'

const POLL_MS = 150
/** A file that has not changed for this many polls is taken to be whole. */
const STEADY_POLLS = 3

/**
 * Calls `onRebuilt` each time that the files of `spawn.watch` have changed and are whole. Returns the way to stop.
 * It polls, because a system's watcher is lost with the file or folder that a build deletes.
 */
export function watchHelper(options: SpawnOptions, onRebuilt: () => void): () => void {
  const files = watchedFiles(options)
  const mustRun = options.watch === true && options.command !== undefined
  const controller = new AbortController()
  const { signal } = controller
  const look = async (): Promise<string | undefined> => {
    const versions = await Promise.all(files.map((file) => versionOf(file, mustRun)))
    return versions.includes(undefined) ? undefined : versions.join()
  }

  async function poll(): Promise<void> {
    let seen = await look()
    // Linux refuses to run a file that is open for writing, and closing it changes nothing that `look` sees.
    let running = mustRun && (await isBeingWritten(files)) ? undefined : seen
    let steadyPolls = 0
    while (await delay(POLL_MS, true, { signal, ref: false }).catch(() => false)) {
      const now = await look()
      steadyPolls = now === seen ? steadyPolls + 1 : 0
      seen = now
      if (now === undefined || now === running || steadyPolls < STEADY_POLLS) continue
      if (await isBeingWritten(files)) steadyPolls = 0
      else if (now === (await look()) && !signal.aborted) {
        running = now
        onRebuilt()
      }
    }
  }

  if (files.length > 0) void poll()
  return () => controller.abort()
}

/** `undefined` for a file that cannot be used yet. A linker sets the execute permission last. */
async function versionOf(file: string, mustRun: boolean): Promise<string | undefined> {
  try {
    const { ino, size, mtimeMs, mode } = await stat(file)
    if (mustRun) await access(file, constants.X_OK)
    return mustRun && size === 0 ? undefined : `${ino} ${size} ${mtimeMs} ${mode}`
  } catch {
    return undefined
  }
}

/** A build may pause with the file half written. Only Linux tells who has it open. */
async function isBeingWritten(files: string[]): Promise<boolean> {
  if (process.platform !== 'linux') return false
  const targets = await Promise.all(files.map((file) => realpath(file).catch(() => file)))
  const list = (folder: string): Promise<string[]> => readdir(folder).catch(() => [])
  const isWriter = async (link: string): Promise<boolean> =>
    targets.includes(await readlink(link)) && ((await lstat(link)).mode & constants.S_IWUSR) !== 0
  for (const pid of (await list('/proc')).filter(Number)) {
    const links = (await list(`/proc/${pid}/fd`)).map((fd) => `/proc/${pid}/fd/${fd}`)
    if ((await Promise.all(links.map((link) => isWriter(link).catch(() => false)))).includes(true)) return true
  }
  return false
}
