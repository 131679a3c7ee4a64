import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { InputData, JSONSchemaInput, quicktype } from 'quicktype-core'
import { run } from '../../scripts/lib/run.mjs'
import { writeFiles } from '../package/install.js'
import { expect, test } from './support.js'

const CONTRACT = `export interface Contract {
  go: { calls: { greet(input: { name: string }): string }; events: { greeting: { name: string } } }
}`

async function goTypes(contract: string, endpoint: string, folder: string) {
  const out = join(folder, 'schema.json')
  await run(process.execPath, [
    'dist/cli.mjs',
    'generate',
    contract,
    '--type=Contract',
    '--endpoint',
    endpoint,
    '--out',
    out,
  ])
  const schema = new JSONSchemaInput(undefined)
  await schema.addSource({ name: endpoint, schema: readFileSync(out, 'utf8') })
  const inputData = new InputData()
  inputData.addInput(schema)
  return (await quicktype({ inputData, lang: 'go' })).lines.join('\n')
}

test("the Go helper reads its input into quicktype's type for the contract", async ({ main, open, folder }) => {
  const source = readFileSync('test/helpers/json-rpc/helper.go', 'utf8')
  const helper = source.replace('var params struct{ Name string }', 'var params GreetInput')
  expect(helper).not.toBe(source)
  const build = async (contract: string) => {
    writeFiles(folder, { 'contract.ts': contract, 'helper.go': helper })
    writeFiles(folder, { 'types.go': await goTypes(join(folder, 'contract.ts'), 'go', folder) })
    return run('go', ['build', '-o', 'helper', 'helper.go', 'types.go'], { cwd: folder, capture: true })
  }
  await expect(build(CONTRACT.replace('name: string', 'name: number'))).rejects.toThrow('mismatched types')
  await build(CONTRACT)

  await main(
    (command) => {
      const { jsonRpc } = globalThis.require('electron-native-ipc/protocols')
      return globalThis.start({ endpoints: { go: { spawn: { command }, protocol: jsonRpc() } } })
    },
    join(folder, 'helper'),
  )
  const page = await open()
  expect(await page.evaluate(() => globalThis.ipc.invoke('go:greet', { name: 'Go' }))).toBe('Hello, Go')
})

test('quicktype makes Go that compiles from a contract with every kind of type', async ({ folder }) => {
  const types = await goTypes('test/generate/fixtures/contract.ts', 'every', folder)
  writeFiles(folder, { 'types.go': types, 'main.go': 'package main\n\nfunc main() { var _ int64 = User{}.ID }\n' })
  await run('go', ['build', 'main.go', 'types.go'], { cwd: folder, capture: true })
})
