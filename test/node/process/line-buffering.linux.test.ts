import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { compileCpp } from '../../../scripts/lib/compile.mjs'
import { lineBuffering } from '../../../src/node/process/line-buffering.js'
import { checkForLeaks } from '../../support/leaks.js'
import { scratchFolder } from '../../support/processes.js'
import { run } from './support.js'

const printer = (...flags) => compileCpp({ sources: ['test/helpers/printer.cpp'], flags })

checkForLeaks()

it("logs a plain C program's printf while it runs, and before a crash", async () => {
  const command = await printer()
  const [running, crashing] = [run({ command }), run({ command, args: ['crash'] })]
  await expect.poll(() => running.stdout).toEqual(['before'])
  expect([await crashing.helper.ended, crashing.stdout]).toMatchObject([{ signal: 'SIGKILL' }, ['before']])
})

it('passes no preload on to a child', async () => {
  const { stderr } = run({ command: await printer('-DSTARTS_CHILD') })
  await expect.poll(() => stderr).toEqual(['preload='])
})

it('leaves a program alone that a preload could harm, or that has its own', async () => {
  const [plain, sanitized] = [await printer(), await printer('-fsanitize=address')]
  const cut = join(scratchFolder(), 'cut')
  writeFileSync(cut, readFileSync(plain).subarray(0, 5000))
  for (const file of [sanitized, cut, process.execPath, '/bin/sh', import.meta.filename, '/no/such/file', '/usr'])
    expect([file, lineBuffering({ file, env: {} })]).toEqual([file, {}])
  expect(lineBuffering({ file: plain, env: { LD_PRELOAD: '' } })).toEqual({})
  expect(lineBuffering({ file: plain, env: {} })).toHaveProperty('LD_PRELOAD')
})
