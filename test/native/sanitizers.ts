import { spawnSync } from 'node:child_process'
import { compileCpp } from '../../scripts/lib/compile.mjs'

// Optimising under ASan takes over a minute to compile.
const flags = {
  plain: ['-O2'],
  'ASan and UBSan': [
    '-O0',
    '-g1',
    '-fsanitize=address,undefined',
    '-fno-sanitize-recover=all',
    '-D_GLIBCXX_ASSERTIONS',
  ],
  TSan: ['-g1', '-fsanitize=thread'],
}

/** Neither MinGW nor MSVC has UBSan or TSan. */
export const builds = process.platform === 'win32' ? ['plain'] : Object.keys(flags)

/** Compiles a program, and resolves with the command line that starts it. */
export async function build(source, kind) {
  const binary = await compileCpp({ sources: [source], flags: flags[kind] })
  // Sanitizers from before 2024 crash at random under the wider address randomisation of newer Linux kernels.
  const canFixAddresses = kind !== 'plain' && spawnSync('setarch', ['-R', 'true']).status === 0
  return canFixAddresses ? ['setarch', '-R', binary] : [binary]
}

export const sanitizerReport = /Sanitizer|runtime error:/
