import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process'
import { closeSync, openSync, readdirSync, readFileSync } from 'node:fs'

const O_CLOEXEC = 0o2000000
/** For the pipes that `spawn` itself opens. */
const SPARE_DESCRIPTORS = 16

type Stdio = 'pipe' | 'ignore'

/**
 * `spawn`, without handing the child Chromium's sockets, which on Linux are not closed on exec. A child that started
 * while a renderer did would hold that renderer's end open, and Electron would never notice its crash. Node cannot close
 * a descriptor in the child, so each gets /dev/null in its place.
 */
export function spawnApart(
  command: string,
  args: string[],
  options: SpawnOptions,
  standard: [Stdio, Stdio, Stdio],
): ChildProcess {
  const leaking = process.platform === 'linux' ? inheritable() : []
  if (leaking.length === 0) return spawn(command, args, { ...options, stdio: standard })
  const nothing = openSync('/dev/null', 'r')
  try {
    const stdio = Array.from({ length: Math.max(...leaking) + 1 }, (_, fd): Stdio | number => standard[fd] ?? 'ignore')
    for (const fd of leaking) stdio[fd] = nothing
    return spawn(command, args, { ...options, stdio })
  } finally {
    closeSync(nothing)
  }
}

function inheritable(): number[] {
  const isInheritable = (fd: number): boolean => {
    const flags = /^flags:\s*(\d+)/m.exec(readFileSync(`/proc/self/fdinfo/${fd}`, 'latin1'))?.[1]
    return flags !== undefined && (parseInt(flags, 8) & O_CLOEXEC) === 0
  }
  // There may be no /proc, and another thread may close a descriptor meanwhile.
  const all = attempt(() => readdirSync('/proc/self/fdinfo').map(Number)) ?? []
  const found = all.filter((fd) => fd > 2 && attempt(() => isInheritable(fd)))
  // The child first copies each descriptor to a free one above the highest that it is given. An AppImage's 1023 may
  // have none above it, so it is inherited as it is.
  const limit = descriptorLimit()
  const freeAbove = (fd: number): number => limit - 1 - fd - all.filter((other) => other > fd).length
  return found.filter((fd) => freeAbove(fd) >= found.length + SPARE_DESCRIPTORS)
}

function descriptorLimit(): number {
  const limits = attempt(() => readFileSync('/proc/self/limits', 'latin1')) ?? ''
  return Number(/^Max open files\s+(\d+)/m.exec(limits)?.[1] ?? Infinity)
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read()
  } catch {
    return undefined
  }
}
