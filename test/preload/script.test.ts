import { readFileSync, statSync } from 'node:fs'
import { expect, it } from 'vitest'

it('the preload script is under 48 kB, and requires only electron', () => {
  expect(statSync('dist/preload-script.cjs').size).toBeLessThan(48_000)
  expect(readFileSync('dist/preload-script.cjs', 'utf8').match(/require\(.*?\)/g)).toEqual([
    expect.stringContaining('electron'),
  ])
})
