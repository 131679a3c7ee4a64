import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Rolldown } from 'tsdown'
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { listening } from './bridge.js'
import { defer } from './leaks.js'
import { isRunning } from './running.js'

/** Bundles programs of test/helpers with the source that they import. The paths are there once tests run. */
export function usePrograms(...names) {
  const paths = {}
  let folder
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'ipc-programs-'))
    for (const name of names) {
      const input = fileURLToPath(new URL(`../helpers/${name}.mjs`, import.meta.url))
      paths[name] = join(folder, `${name}.mjs`)
      await Rolldown.build({ input, platform: 'node', output: { file: paths[name] } })
    }
  })
  afterAll(() => rmSync(folder, { recursive: true }))
  return paths
}

export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'ipc-scratch-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  return folder
}

/** Fails the test if one of these processes outlives it, and then ends that one. The list may still grow. */
export function mustEnd(pids) {
  defer(() => {
    const left = [...pids].filter(isRunning)
    for (const pid of left) process.kill(pid, 'SIGKILL')
    expect(left).toEqual([])
  })
  return pids
}

/** A bridge whose endpoint `h` runs Node with `args`. `pids` gets each helper that is launched. */
export async function spawning(args, spawn = {}, options = {}) {
  const pids = mustEnd([])
  const bridge = await listening({ spawn: { command: process.execPath, args, ...spawn }, ...options })
  const statuses = []
  const note = (status) => {
    statuses.push(status)
    if (status.pid && !pids.includes(status.pid)) pids.push(status.pid)
  }
  bridge.onStatus('h', note)
  await null
  return { ...bridge, pids, statuses }
}
