import { defineConfig } from 'vitest/config'
import base from '../../vitest.config.ts'
import { root } from '../lib/paths.mjs'
import { winePool } from './pool.mjs'

export default defineConfig({
  ...base,
  root,
  test: {
    ...base.test,
    include: ['test/node/connections*.test.ts', 'test/conformance/*.test.ts', 'test/**/*.windows.test.ts'],
    exclude: ['**/*.posix.test.ts'],
    typecheck: { enabled: false },
    pool: process.platform === 'win32' ? base.test.pool : winePool,
  },
})
