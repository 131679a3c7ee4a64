// Follows docs/python.md: from the npm tarball, through pip with no index, to the page's own programs.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join, relative } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { filesUnder, root } from '../../scripts/lib/paths.mjs'
import { python } from '../../scripts/lib/python.mjs'
import { run, runNpm } from '../../scripts/lib/run.mjs'
import { startApp } from '../conformance/app.js'
import { makeTemporaryFolder } from '../package/install.js'

const base = makeTemporaryFolder()
const shipped = join(base, 'package/native/python')
const installed = join(base, 'venv/bin/python')
const options = { capture: true, env: { PYTHONPATH: '' } }
const namesUnder = (folder) => filesUnder(folder).map((file) => relative(folder, file))
const isSource = (name) => !name.includes('__pycache__')
let namesInTarball

beforeAll(async () => {
  const { stdout } = await runNpm(['pack', '--ignore-scripts', '--pack-destination', base], options)
  await run('tar', ['-xzf', stdout.trim().split('\n').at(-1)], { cwd: base })
  namesInTarball = namesUnder(shipped)
  await run(python, ['-m', 'venv', '--without-pip', join(base, 'venv')], options)
  await run(python, ['-m', 'pip', '--python', installed, 'install', '--no-index', shipped], options)
})
afterAll(() => rmSync(base, { recursive: true }))

test('ships the source and nothing else, and pip adds no build folder', () => {
  expect(namesInTarball).toEqual(namesUnder(join(root, 'native/python')).filter(isSource))
  expect(namesUnder(shipped).filter(isSource)).toEqual(namesInTarball)
})

test("installs with its types, under the npm package's version", async () => {
  const script = `import importlib.metadata as m, native_ipc; print(m.version('electron-native-ipc'), *native_ipc.__path__)`
  const [version, folder] = (await run(installed, ['-c', script], options)).stdout.trim().split(/ (.*)/)
  expect(version).toBe(JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).version)
  expect(folder).toContain('site-packages')
  expect(existsSync(join(folder, 'py.typed'))).toBe(true)
})

test('builds a source archive that installs too', async () => {
  const script = 'import build_backend, sys; print(build_backend.build_sdist(sys.argv[1]))'
  const { stdout } = await run(python, ['-B', '-c', script, base], { ...options, cwd: shipped })
  const target = join(base, 'from-sdist')
  await run(python, ['-m', 'pip', 'install', '--no-index', '--target', target, join(base, stdout.trim())], options)
  expect(existsSync(join(target, 'native_ipc/__init__.py'))).toBe(true)
})

test("runs the manual's programs", async () => {
  const blocks = readFileSync(join(root, 'docs/python.md'), 'utf8').match(/(?<=```python\n)[^`]+/g)
  const [first, second] = await Promise.all(
    blocks.map((text, index) => {
      writeFileSync(join(base, `${index}.py`), text)
      return startApp({ commandLine: [installed, '-I', join(base, `${index}.py`)] })
    }),
  )
  expect(await first.invoke('add', { a: 1, b: 2 })).toBe(3)

  const lines = []
  for await (const line of second.stream('lines', join(base, '0.py'))) lines.push(line)
  expect(lines.join('')).toBe(blocks[0])
  const erased = second.record('erased')
  second.onInvoked('confirm', (path) => path === 'a')
  await second.invoke('erase', 'a')
  await expect(second.invoke('erase', 'b')).rejects.toMatchObject({ code: 'DECLINED', data: { path: 'b' } })
  expect(erased).toEqual(['a'])
})
