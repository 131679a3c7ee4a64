import { mkdir, readFile, writeFile } from 'node:fs/promises'
import { dirname, extname } from 'node:path'
import { parseArgs } from 'node:util'
import { messageOf } from '../../shared/errors.js'
import { CommandError, UsageError } from '../command.js'
import { readEndpoint } from './read/endpoint.js'
import { writeCpp } from './write/cpp.js'
import { writeJsonSchema } from './write/json-schema.js'
import { writePython } from './write/python.js'

export const usage = `Usage: electron-native-ipc generate FILE --type NAME --endpoint NAME --out OUT [--check]

Writes one endpoint of the contract in FILE for its helper's language.

  --type NAME      the contract's type, such as AppContract
  --endpoint NAME  the endpoint, such as disk, or a family, such as 'lsp/*'
  --out OUT        a .hpp file for C++, a .py file for Python, or a .json file for JSON Schema
  --check          write nothing, and fail unless OUT is up to date`

const WRITERS = new Map([
  ['.hpp', writeCpp],
  ['.py', writePython],
  ['.json', writeJsonSchema],
])

export async function run(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: {
      type: { type: 'string' },
      endpoint: { type: 'string' },
      out: { type: 'string' },
      check: { type: 'boolean' },
    },
  })
  const [file, ...extra] = positionals
  if (!file || extra.length > 0) throw new UsageError('Name one file: the one that holds the contract.')
  const required = (name: 'type' | 'endpoint' | 'out'): string => {
    if (!values[name]) throw new UsageError(`--${name} is missing.`)
    return values[name]
  }
  const [type, endpoint, out] = [required('type'), required('endpoint'), required('out')]
  const write = WRITERS.get(extname(out))
  if (!write) throw new UsageError(`--out must end in .hpp, .py or .json, and is ${out}.`)

  const text = write(readEndpoint({ file, type, endpoint, isForSdk: write !== writeJsonSchema }))
  const old = await readFile(out, 'utf8').catch(() => undefined)
  // Git may have changed the line ends. A file that is left alone starts no rebuild.
  if (old?.replaceAll('\r\n', '\n') === text) return 0
  if (values.check) {
    throw new CommandError(`${out} is ${old === undefined ? 'missing' : 'stale'}. Run this command without --check.`)
  }
  try {
    await mkdir(dirname(out), { recursive: true })
    await writeFile(out, text)
  } catch (error) {
    throw new CommandError(`Cannot write ${out}: ${messageOf(error)}`)
  }
  return 0
}
