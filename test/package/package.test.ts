import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs'
import { basename, join, relative } from 'node:path'
import { pathToFileURL } from 'node:url'
import { publint } from 'publint'
import { formatMessage } from 'publint/utils'
import ts from 'typescript'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { filesUnder, root } from '../../scripts/lib/paths.mjs'
import { run, runTool } from '../../scripts/lib/run.mjs'
import { ENTRIES, EXPORTS_FILE, install, makeTemporaryFolder, NAME, pack, writeFiles } from './install.js'

const base = makeTemporaryFolder()
const project = join(base, 'from-tarball')
let tarball: string

beforeAll(async () => {
  tarball = await pack(base)
  await install(project, tarball)
})
afterAll(() => rmSync(base, { recursive: true, force: true }))

function installedFiles(folder: string) {
  const installed = join(folder, 'node_modules', NAME)
  return filesUnder(installed).map((file) => relative(installed, file).replaceAll('\\', '/'))
}

function compile(files: Record<string, string>) {
  writeFiles(project, files)
  const paths = Object.keys(files).map((name) => join(project, name))
  const typeRoots = [join(root, 'node_modules/@types')]
  const options = { module: ts.ModuleKind.Node16, lib: ['lib.es2022.d.ts'], strict: true, typeRoots, types: ['node'] }
  return { program: ts.createProgram(paths, options), paths }
}

/** Has a server and a client of the installed `node` entry talk, and returns the answer. */
async function talk(cwd: string, load: 'await import' | 'require') {
  const script = `(async () => {
    const { newClientConnection, newServerConnection } = ${load}('${NAME}/node')
    const name = 'native-ipc-package-' + process.pid
    const [server, client] = [newServerConnection(name), newClientConnection(name)]
    server.onInvoked((payload) => payload + ' there')
    await server.connect()
    await client.connect()
    console.log(String(await client.invoke('hello')))
    await client.disconnect()
    await server.disconnect()
  })()`
  // Electron 33's Node cannot require an ES module.
  const { stdout } = await run(process.execPath, ['--no-experimental-require-module', '-e', script], {
    cwd,
    capture: true,
  })
  return stdout.trim()
}

test('publint has nothing to say', async () => {
  const { messages, pkg } = await publint({ pack: { tarball: new Uint8Array(readFileSync(tarball)).buffer } })
  expect(messages.map((message) => formatMessage(message, pkg))).toEqual([])
})

test('arethetypeswrong finds no problem', async () => {
  const args = [tarball, '--no-definitely-typed', '--format=ascii']
  const { code, output } = await runTool('@arethetypeswrong/cli', args, { bin: 'attw', capture: true, check: false })
  expect(output).toContain('No problems found')
  expect(code).toBe(0)
})

test('holds the build, every C++ header, the manual and the vectors, and nothing else of the repository', () => {
  const files = installedFiles(project)
  const others = files.filter((file) => !/^(dist|docs|native)\//.test(file))
  expect(others).toEqual(['LICENSE', 'README.md', 'package.json', 'test/vectors/typed.json'])
  const whole = ['native/include', 'docs']
    .flatMap((folder) => filesUnder(join(root, folder)))
    .map((file) => relative(root, file).replaceAll('\\', '/'))
  expect(files).toEqual(expect.arrayContaining([...whole, 'native/CMakeLists.txt']))
})

test('takes under 3 MB with its dependencies', () => {
  expect(existsSync(join(project, 'node_modules/superjson'))).toBe(true)
  const bytes = filesUnder(join(project, 'node_modules')).reduce((sum, file) => sum + statSync(file).size, 0)
  expect(bytes).toBeLessThan(3_000_000)
})

test.for(['await import', 'require'] as const)('the node entry works by %s with no peer installed', async (load) => {
  expect(readdirSync(join(project, 'node_modules')).filter((name) => /^(electron|ws|socket\.io)$/.test(name))).toEqual(
    [],
  )
  expect(await talk(project, load)).toBe('hello there')
})

test("the node entry's types need neither a peer nor the DOM", () => {
  const source = `export * from '${NAME}/node'`
  const { program } = compile({ 'node.mts': source, 'node.cts': source })
  const errors = ts.getPreEmitDiagnostics(program)
  expect(errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, '\n'))).toEqual([])
})

// e2e/package.spec.ts checks the values in this snapshot against what real Electron loads.
test('exports what the snapshot lists, by import and by require', async () => {
  const source = ENTRIES.map((entry, index) => `import * as entry${index} from '${NAME}/${entry}'`).join('\n')
  const { program, paths } = compile({ 'all.mts': source, 'all.cts': source })
  const checker = program.getTypeChecker()
  const [imported, required] = paths.map((path) =>
    program.getSourceFile(path)!.statements.flatMap((statement, index) => {
      const module = checker.getSymbolAtLocation((statement as ts.ImportDeclaration).moduleSpecifier)
      if (!module) throw new Error(`${NAME}/${ENTRIES[index]} has no types for ${basename(path)}`)
      const values = checker.getPropertiesOfType(checker.getTypeOfSymbol(module)).map(({ name }) => name)
      return checker
        .getExportsOfModule(module)
        .map(({ name }) => `${ENTRIES[index]} ${values.includes(name) ? 'value' : 'type'} ${name}\n`)
        .sort()
    }),
  )
  expect(required).toEqual(imported)
  await expect(imported.join('')).toMatchFileSnapshot(EXPORTS_FILE)
})

test('a git URL installs the same package', { timeout: 600_000 }, async () => {
  // A repository of the work tree as it is, with nothing built.
  const clone = join(base, 'clone')
  const ignored = ['.git', ...readFileSync(join(root, '.gitignore'), 'utf8').split(/\/?\n/)]
  cpSync(root, clone, { recursive: true, filter: (path: string) => path === root || !ignored.includes(basename(path)) })
  const identity = ['-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false']
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '--no-verify', '-m', 'Work tree']]) {
    await run('git', args, { cwd: clone, capture: true })
  }

  const fromGit = join(base, 'from-git')
  await install(fromGit, `git+${pathToFileURL(clone).href}`)
  const withoutHashes = (folder: string) =>
    installedFiles(folder)
      .map((file) => file.replace(/-[\w-]{8}\./, '.'))
      .sort()
  expect(withoutHashes(fromGit)).toEqual(withoutHashes(project))
  expect(await talk(fromGit, 'require')).toBe('hello there')
})
