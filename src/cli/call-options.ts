import { parseArgs } from 'node:util'
import type { EndpointOptions } from '../node/endpoint/options.js'
import { jsonRpc } from '../node/protocols/index.js'
import { stdio } from '../node/transports/stdio.js'
import { tcp } from '../node/transports/tcp.js'
import { messageOf } from '../shared/errors.js'
import { DEFAULT_LIMITS } from '../shared/limits.js'
import { readJson } from '../shared/values/json.js'
import { UsageError } from './command.js'

export const usage = `Usage: electron-native-ipc call [OPTIONS] COMMAND NAME [JSON] [-- ARGUMENTS]

Starts the helper COMMAND with its ARGUMENTS, and calls NAME with JSON as the input.
Prints the result, or each item of a stream, as one line of JSON.
The helper's events and output go to stderr. Ctrl-C cancels the call.
If the call fails, the exit code is 1 and stderr has the error's code.

  --json-rpc        The helper speaks JSON-RPC, on stdio, not the SDKs' typed format
  --framing NAME    For JSON-RPC: lines (default), content-length, u32le or u32be
  --cancel NAME     For JSON-RPC: how Ctrl-C tells the helper, lsp or mcp
  --transport NAME  For the typed format: pipe (default), tcp or stdio
  --timeout MS      How long to wait, or 0 for no limit. As in an app, a call has
                    ${DEFAULT_LIMITS.timeoutMs} by default, and a stream no limit

  electron-native-ipc call ./build/helper add '{"a":1,"b":2}'
  electron-native-ipc call --transport stdio python3 count '{"to":3}' -- helper.py
  electron-native-ipc call --framing content-length clangd initialize '{"capabilities":{}}'`

export const ENDPOINT = 'helper'

export interface Request {
  endpoint: EndpointOptions
  name: string
  input: unknown
  timeoutMs: number | undefined
}

const OPTIONS = {
  'json-rpc': { type: 'boolean' },
  framing: { type: 'string' },
  cancel: { type: 'string' },
  transport: { type: 'string' },
  timeout: { type: 'string' },
} as const

export function readRequest(all: string[]): Request {
  const split = all.includes('--') ? all.indexOf('--') : all.length
  // A negative number is JSON, not an option.
  const own = all.slice(0, split).map((arg) => (/^-\d/.test(arg) ? ` ${arg}` : arg))
  const { values, positionals } = parseArgs({ args: own, options: OPTIONS, allowPositionals: true })
  const [command, name, json = '', extra] = positionals
  if (!command || !name) throw new UsageError('Give the helper to start, and the name to call.')
  if (extra !== undefined) {
    throw new UsageError(
      `"${extra}" is one argument too many. Quote the JSON, and put the helper's arguments after --.`,
    )
  }

  const framing = oneOf('framing', values.framing, ['lines', 'content-length', 'u32le', 'u32be'])
  const cancel = oneOf('cancel', values.cancel, ['lsp', 'mcp'])
  const isJsonRpc = Boolean(values['json-rpc'] ?? framing ?? cancel)
  const transport = oneOf('transport', values.transport, ['pipe', 'tcp', 'stdio']) ?? (isJsonRpc ? 'stdio' : 'pipe')
  if (isJsonRpc && transport !== 'stdio') throw new UsageError('A JSON-RPC helper is called on stdio.')
  const endpoint: EndpointOptions = {
    spawn: { command, args: all.slice(split + 1), restart: false },
    ...(transport === 'stdio' && { transport: stdio() }),
    ...(transport === 'tcp' && { transport: tcp({ port: 0 }) }),
    ...(isJsonRpc && { protocol: jsonRpc({ framing: framing ?? 'lines', cancel: cancel ?? false }) }),
  }
  return { endpoint, name, input: readInput(json), timeoutMs: readTimeout(values.timeout) }
}

function oneOf<const T extends string>(option: string, value: string | undefined, choices: T[]): T | undefined {
  const choice = choices.find((one) => one === value)
  if (value === choice) return choice
  throw new UsageError(`--${option} is one of ${choices.join(', ')}, not "${value}".`)
}

function readInput(json: string): unknown {
  try {
    return readJson(json, DEFAULT_LIMITS.maxDepth)
  } catch (thrown) {
    throw new UsageError(`${messageOf(thrown)}. A string needs quotes that reach this command, as in '"text"'.`)
  }
}

function readTimeout(text: string | undefined): number | undefined {
  if (text === undefined) return undefined
  if (/^\d+$/.test(text)) return Number(text)
  throw new UsageError(`--timeout is a number of milliseconds, not "${text.trim()}".`)
}
