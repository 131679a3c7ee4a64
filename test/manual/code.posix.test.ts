// The manual's code, against the package as npm installs it.
import { rmSync } from 'node:fs'
import { join, posix } from 'node:path'
import ts from 'typescript'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { run, runTool } from '../../scripts/lib/run.mjs'
import { install, link, makeTemporaryFolder, NAME, pack, writeFiles } from '../package/install.js'
import { havingOne, PAGES, readManual, setUp } from './pages.js'

const base = makeTemporaryFolder()
const project = join(base, 'app')
const development = readManual('docs/development.md')

beforeAll(async () => {
  await install(project, await pack(base))
  link(project, ['@types/node', '@types/react', '@testing-library/react', 'electron', 'electron-vite'])
  link(project, ['react', 'socket.io', 'vitest', 'zod'])
  const tsconfig = JSON.stringify({ compilerOptions: { jsx: 'react-jsx' } })
  writeFiles(project, { ...setUp.files, ...havingOne.files, ...development.files, 'tsconfig.json': tsconfig })
})
afterAll(() => rmSync(base, { recursive: true, force: true }))

/** What an excerpt may use without declaring it. A block that names a file stands alone. */
const CONTEXT = {
  ...Object.fromEntries(['aesEax', 'pipe', 'tcp'].map((name) => [name, `typeof import('${NAME}/main').${name}`])),
  jsonRpc: `typeof import('${NAME}/protocols').jsonRpc`,
  z: `typeof import('zod').z`,
  bridge: `import('${NAME}/main').Bridge`,
  app: `import('electron').App`,
  win: `import('electron').BrowserWindow`,
  command: 'string',
  key: 'string',
  path: 'string',
}

/** Each block as a module, beside the files that it may import: the README's, and its own page's. */
function modulesOf(page: string) {
  const { blocks, files } = readManual(page)
  const neighbours = Object.entries({ ...setUp.files, ...havingOne.files, ...files })
  const modules = blocks.flatMap(({ language, code, file }, index) => {
    if (!/^tsx?$/.test(language)) return []
    const name = posix.join(posix.dirname(file ?? '.'), `block-${index + 1}.${language}`)
    return [[name, file ? code : `${code}\n${contextFor(code, 'contract.ts' in files)}`]]
  })
  const placed = (entries) => Object.fromEntries(entries.map(([name, code]) => [`blocks/${page}/${name}`, code]))
  writeFiles(project, placed([...neighbours, ...modules]))
  return Object.keys(placed(modules)).map((name) => join(project, name))
}

function contextFor(code: string, hasContract: boolean) {
  const declarations = Object.entries(CONTEXT)
    .filter(([name]) => !new RegExp(`^(const ${name} |import .*\\b${name}\\b.* from)`, 'm').test(code))
    .map(([name, type]) => `declare const ${name}: ${type}`)
  return [...declarations, hasContract ? "import type { AppContract } from './contract'" : 'export {}'].join('\n')
}

test('every TypeScript block fits the types', { timeout: 180_000 }, () => {
  const modules = PAGES.flatMap(modulesOf)
  const wrong = join(project, 'src/renderer/src/Wrong.tsx')
  const page = setUp.files['src/renderer/src/App.tsx']
  writeFiles(project, { 'src/renderer/src/Wrong.tsx': page.replace("name: 'Ada'", 'name: 1') })
  const program = ts.createProgram([...modules, wrong], {
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    jsx: ts.JsxEmit.ReactJSX,
    strict: true,
    types: ['node', 'electron-vite/node'],
    configFilePath: join(project, 'tsconfig.json'),
  })
  function errorsOf(path: string) {
    const file = program.getSourceFile(path)
    const found = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)]
    return found.map(({ messageText }) => `${path}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`)
  }
  expect(modules.length).toBeGreaterThan(25)
  expect(modules.flatMap(errorsOf)).toEqual([])
  expect(errorsOf(wrong)).toEqual([expect.stringContaining("'number' is not assignable to type 'string'")])
})

test('the recipes for tests pass', async () => {
  const args = ['run', '--dir=src', '--maxWorkers=1', '--testTimeout=60000', '--reporter=json']
  const { stdout } = await runTool('vitest', args, { cwd: project, capture: true })
  expect(JSON.parse(stdout)).toMatchObject({ success: true, numPassedTests: Object.keys(development.files).length })
})

test('the call command prints what the page says', async () => {
  const options = { cwd: project, capture: true, env: { npm_config_offline: 'true' } }
  const { stdout } = await run('sh', ['-ec', development.block('sh')], options)
  expect(stdout).toBe(`${/This prints `(.+?)`/.exec(development.text)![1]}\n`)
})
