import { beforeAll, expect, test } from 'vitest'
import { run } from '../../scripts/lib/run.mjs'
import { build, builds } from './sanitizers.js'

let commandLine

beforeAll(async () => {
  commandLine = await build('test/native/unit.cpp', builds.find((kind) => kind.startsWith('ASan')) ?? 'plain')
})

test.each([
  ['reads and writes the frame vectors, cut anywhere', 'frame-vectors'],
  ['reads and writes the value vectors', 'value-vectors'],
  ['gives frames or a coded error for a damaged stream', 'damaged-frames'],
  ['gives a value or a coded error for damaged bytes', 'damaged-values'],
  ['never rounds a 64-bit integer', 'numbers'],
  ['refuses a number that a struct or a container would change, and no other', 'narrowing'],
  ['never reads a repeated part as null', 'repeats'],
  ['keeps annotations on parts, and names a part that is wrong', 'parts'],
  ['refuses text that is not UTF-8', 'text'],
  ['bounds depth and repeated binary', 'limits'],
  ['writes dates as JavaScript does', 'dates'],
  ['copies an error whole, and shares no message between threads', 'errors'],
])('the C++ SDK %s', { timeout: 180_000 }, async (_title, section) => {
  const [command, ...args] = [...commandLine, section, 'test/vectors/typed.json']
  const { output } = await run(command, args, { capture: true })
  expect(output).toMatch(/^[1-9]\d* checks, 0 failed\s*$/)
})
