import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { compileCpp } from '../../scripts/lib/compile.mjs'

test('a C++ handler of the wrong shape gets one error, in plain words', async () => {
  const source = readFileSync(new URL('wrong-handlers.cpp', import.meta.url), 'utf8')
  const expected = [...source.matchAll(/; +\/\/ (.+)/g)].map(([, words]) => expect.stringContaining(words))
  const flags = ['-DNATIVE_IPC_COMPILED']
  const output = await compileCpp({ sources: ['test/native/wrong-handlers.cpp'], flags }).catch(String)
  const errors = output.split('\n').filter((line) => /\berror( C\d+)?:/.test(line))
  expect(errors).toHaveLength(7)
  expect(errors).toEqual(expect.arrayContaining(expected))
})
