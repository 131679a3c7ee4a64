import { mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { onTestFinished } from 'vitest'
import { root } from '../../scripts/lib/paths.mjs'
import { run } from '../../src/cli/generate/command.js'
import { writeFiles } from '../package/install.js'

export const FIXTURES = join(root, 'test/generate/fixtures')

/** Without the DOM's types, which take most of the time to read. */
export const TSCONFIG = JSON.stringify({ compilerOptions: { lib: ['ES2022'], types: [], module: 'Node16' } })

/** An app with these files, which is removed when the test ends. */
export function newApp(files: Record<string, string>) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'native-ipc-generate-')))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  writeFiles(folder, { 'tsconfig.json': TSCONFIG, ...files })
  return folder
}

/** Runs the command in this process, on the type `Contract`, and returns what it wrote. */
export async function generate(folder: string, out: string, endpoint = 'disk', file = join(folder, 'contract.ts')) {
  await run([file, '--type', 'Contract', '--endpoint', endpoint, '--out', join(folder, out)])
  return readFileSync(join(folder, out), 'utf8')
}
