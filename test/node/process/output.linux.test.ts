import { expect, it } from 'vitest'
import { python } from '../../../scripts/lib/python.mjs'
import { Lines } from '../../../src/node/process/lines.js'
import { checkForLeaks } from '../../support/leaks.js'
import { run, shell } from './support.js'

const CRASH = 'import os; print("before"); os.kill(os.getpid(), 9)'

checkForLeaks()

it('cuts lines the same wherever a read ends', () => {
  const text = '\r10%\r20%\rdone\r\n\r\na\r\r\n\nb'
  for (let cut = 0; cut <= text.length; cut++) {
    const seen = []
    const lines = new Lines((line) => seen.push(line))
    for (const part of [text.slice(0, cut), text.slice(cut)]) lines.push(part)
    lines.flush()
    expect(seen).toEqual(['10%', '20%', 'done', '', 'a', '', 'b'])
  }
})

it('logs a progress display while the helper runs', async () => {
  const { stdout } = run(shell(String.raw`printf '10%%\r'; cat`))
  await expect.poll(() => stdout).toEqual(['10%'])
})

it.each([
  ['has', {}, ['before']],
  ['lacks, if env asks for buffering,', { PYTHONUNBUFFERED: undefined }, []],
])('%s what Python printed before a crash', async (_case, env, expected) => {
  const { helper, stdout } = run({ command: python, args: ['-c', CRASH], env })
  expect([await helper.ended, stdout]).toMatchObject([{ signal: 'SIGKILL' }, expected])
})

it("gets the lines of a C program that buffers them, through coreutils' stdbuf", async () => {
  // `sed` prints through C's stdio, and then waits for input.
  const { stdout } = run({ command: 'stdbuf', args: ['-oL', 'sed', '1!d;s/.*/first/', import.meta.filename, '-'] })
  await expect.poll(() => stdout).toEqual(['first'])
})
