import { expect, test } from 'vitest'
import { run } from '../../scripts/lib/run.mjs'
import { program } from './support.js'

test("reads and writes the wire's vectors", async () => {
  const [command, ...args] = program('vectors.py').commandLine
  expect((await run(command, args, { capture: true })).output).toMatch(/Ran 3 tests[^]*OK/)
})
