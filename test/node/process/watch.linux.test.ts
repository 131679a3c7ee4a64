import { chmodSync, closeSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync, writeSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, it } from 'vitest'
import { watchHelper } from '../../../src/node/process/watch.js'
import { checkForLeaks, defer } from '../../support/leaks.js'
import { scratchFolder } from '../../support/processes.js'

/** A pause of the build that is longer than a file must be steady for. */
const stall = () => sleep(900)

checkForLeaks()

it('waits until a file is whole, through a missing folder, a stalled build and a replacement', async () => {
  const command = join(scratchFolder(), 'build/helper')
  const seen = []
  defer(watchHelper({ command, watch: true }, () => seen.push(readFileSync(command, 'utf8'))))

  mkdirSync(dirname(command))
  const file = openSync(command, 'w', 0o755)
  writeSync(file, 'half')
  await stall()
  writeSync(file, ' and half')
  closeSync(file)
  await expect.poll(() => seen).toEqual(['half and half'])

  rmSync(dirname(command), { recursive: true })
  mkdirSync(dirname(command))
  writeFileSync(command, 'not yet executable')
  await stall()
  expect(seen).toHaveLength(1)
  chmodSync(command, 0o755)
  await expect.poll(() => seen).toEqual(['half and half', 'not yet executable'])
})

it('watches listed files, relative to cwd, and only for changes', async () => {
  const cwd = scratchFolder()
  for (const name of ['a.py', 'b.py']) writeFileSync(join(cwd, name), 'old')
  let count = 0
  defer(watchHelper({ command: 'python3', cwd, watch: ['a.py', 'b.py'] }, () => count++))
  await stall()
  expect(count).toBe(0)
  writeFileSync(join(cwd, 'b.py'), 'new')
  await expect.poll(() => count).toBe(1)
})
