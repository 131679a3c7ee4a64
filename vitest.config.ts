import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: [
      ...(process.platform === 'linux' ? [] : ['**/*.linux.test.ts']),
      ...(process.platform === 'win32' ? ['**/*.posix.test.ts'] : ['**/*.windows.test.ts']),
    ],
    pool: 'forks',
    maxWorkers: 2,
    testTimeout: 60_000,
    // Some suites compile C++ in beforeAll, with sanitizers.
    hookTimeout: 600_000,
    expect: { poll: { timeout: 15_000, interval: 10 } },
    typecheck: { enabled: true, include: ['test/types/*.test-d.ts'], tsconfig: 'tsconfig.types.json' },
  },
})
