import { appendFileSync, cpSync, existsSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { beforeAll, expect, test } from 'vitest'
import { ensureBuild } from '../../scripts/lib/build.mjs'
import { root } from '../../scripts/lib/paths.mjs'
import { run } from '../../scripts/lib/run.mjs'
import { link, writeFiles } from '../package/install.js'
import { FIXTURES, generate, newApp, TSCONFIG } from './support.js'

const CONTRACT = 'export interface Contract { disk: { calls: { size(path: string): number } } }'
const ARGS = ['generate', 'contract.ts', '--type', 'Contract', '--endpoint', 'disk']

const cli = (cwd: string, args: string[], dist = join(root, 'dist')) =>
  run(process.execPath, [join(dist, 'cli.mjs'), ...args], { cwd, capture: true, check: false, env: { NODE_PATH: '' } })

beforeAll(ensureBuild)

test('--check passes only for the text that would be written, and writes nothing', async () => {
  const app = newApp({ 'contract.ts': CONTRACT })
  const out = join(app, 'made/disk.hpp')
  const check = () => cli(app, [...ARGS, '--out', 'made/disk.hpp', '--check'])
  expect(await check()).toMatchObject({ code: 1, output: expect.stringContaining('made/disk.hpp is missing') })
  expect(existsSync(out)).toBe(false)

  const text = await generate(app, 'made/disk.hpp')
  writeFileSync(out, text.replaceAll('\n', '\r\n'))
  expect(await check()).toMatchObject({ code: 0, output: '' })
  const { mtimeMs } = statSync(out)
  await generate(app, 'made/disk.hpp')
  expect(statSync(out).mtimeMs).toBe(mtimeMs)

  writeFiles(app, { 'contract.ts': CONTRACT.replace('number', 'bigint') })
  expect(await check()).toMatchObject({ code: 1, output: expect.stringContaining('made/disk.hpp is stale') })
  expect(statSync(out).mtimeMs).toBe(mtimeMs)
})

test("the example's header is up to date", async () => {
  const [args] = /(?<=cli\.mjs ).+/.exec(readFileSync(join(root, 'example/README.md'), 'utf8'))!
  expect(await cli(root, [...args.split(' '), '--check'])).toMatchObject({ code: 0, output: '' })
})

test.for([
  [[], 'Usage: electron-native-ipc COMMAND'],
  [['constructor'], 'There is no command "constructor"'],
  [ARGS, '--out is missing'],
  [[...ARGS, '--out', 'disk.go'], '--out must end in .hpp, .py or .json'],
  [[...ARGS, '--out', 'disk.py', '--force'], "Unknown option '--force'"],
])('wrong arguments are explained: %j', async ([args, words]) => {
  expect(await cli(newApp({}), args)).toMatchObject({ code: 2, output: expect.stringContaining(words) })
})

test("it uses the app's TypeScript, and says so when there is none", async () => {
  const app = newApp({ 'contract.ts': CONTRACT })
  const dist = join(app, 'node_modules/electron-native-ipc/dist')
  cpSync(join(root, 'dist'), dist, { recursive: true })
  link(app, ['superjson'])
  const args = [...ARGS, '--out', 'disk.py']
  expect(await cli(app, args, dist)).toMatchObject({ code: 1, output: expect.stringContaining('npm install') })
  writeFiles(app, { 'node_modules/typescript/index.js': "exports.version = '4.9.5'" })
  expect(await cli(app, args)).toMatchObject({ code: 1, output: expect.stringContaining('the app has 4.9.5') })
})

test('TypeScript 5 and 6 give the same text, wherever the contract lies and whatever is checked first', async () => {
  const manifest = createRequire(join(root, 'node_modules/@arethetypeswrong/core/')).resolve('typescript/package.json')
  expect(JSON.parse(readFileSync(manifest, 'utf8')).version).toMatch(/^5\./)
  const [five, six] = [0, 1].map(() => {
    const app = newApp({
      'node_modules/electron-native-ipc/main.ts': readFileSync(join(root, 'src/shared/integer.ts'), 'utf8'),
    })
    for (const name of ['contract.ts', 'imported.ts']) cpSync(join(FIXTURES, name), join(app, name))
    link(app, ['zod'])
    return app
  })
  symlinkSync(dirname(manifest), join(five, 'node_modules/typescript'), 'junction')
  // TypeScript orders a union by when it first met each member.
  appendFileSync(join(five, 'imported.ts'), "type Early = ['exact', 'dot', 'guest', 'new', '*', 5, 0.5]")
  const text = await generate(six, 'every.hpp', 'every')
  expect(text).toContain('using Shape = std::variant<ShapeBox, ShapeCircle, ShapeDot>;')
  expect(await generate(five, 'every.hpp', 'every')).toBe(text)
})

test('it follows the tsconfig that lists the contract, with null checks on', async () => {
  const compilerOptions = { ...JSON.parse(TSCONFIG).compilerOptions, strict: false, paths: { '@/*': ['./lib/*.ts'] } }
  const app = newApp({
    'tsconfig.json': JSON.stringify({ files: [], references: [{ path: 'tsconfig.node.json' }] }),
    'tsconfig.node.json': JSON.stringify({ compilerOptions }),
    'globals.d.ts': 'type Path = string | null',
    'lib/api.ts': 'export type Api = { disk?: { calls: { size(path: Path): number } } }',
    'contract.ts': "export type { Api as Contract } from '@/api'",
  })
  expect(await generate(app, 'disk.py')).toContain('Path = Optional[str]')
})

test('a family of endpoints is found by its pattern, or by one of its names', async () => {
  const app = newApp({ 'contract.ts': 'interface Contract { [name: `lsp/${string}`]: { calls: { ping(): void } } }' })
  const text = await generate(app, 'lsp.hpp', 'lsp/*')
  expect(text).toContain('namespace contract::lsp {')
  expect(await generate(app, 'lsp.hpp', 'lsp/mine')).toBe(text)
})
