import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { ensureBuild } from '../../scripts/lib/build.mjs'
import { root } from '../../scripts/lib/paths.mjs'
import { python, pythonEnv } from '../../scripts/lib/python.mjs'
import { isRunning } from '../support/running.js'

beforeAll(() => ensureBuild())

function start(...args) {
  // In a group of its own, as under a shell: Ctrl-C goes to the whole group.
  const options = { cwd: root, env: { ...process.env, ...pythonEnv }, detached: true }
  const child = spawn(process.execPath, ['dist/cli.mjs', 'call', ...args], options)
  const output = { stdout: '', stderr: '' }
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text))
  const ended = once(child, 'close').then(([code]) => ({ code, ...output }))
  onTestFinished(async () => void (child.kill('SIGKILL'), await ended))
  return { child, output, ended }
}

const plainHelper = 'test/helpers/json-rpc/helper.py'
const typed = (name, ...rest) => start(python, name, ...rest, '--', 'test/helpers/conformance.py')
const lsp = (name, ...args) =>
  start(
    '--framing=content-length',
    '--cancel=lsp',
    process.execPath,
    name,
    '{}',
    '--',
    'test/cli/json-rpc-peer.mjs',
    ...args,
  )

test.for(['pipe', 'tcp', 'stdio'])('prints a result over %s, and leaves no helper', async (transport) => {
  const { stdout, ...rest } = await typed('pid', '--transport', transport).ended
  expect(rest).toEqual({ code: 0, stderr: '' })
  expect(stdout).toMatch(/^\d+\n$/)
  expect(isRunning(Number(stdout))).toBe(false)
})

test('reads and prints values that are more than JSON', async () => {
  const [echoed, made] = await Promise.all([typed('echo', '-9007199254740993').ended, typed('make').ended])
  expect(echoed.stdout).toBe('-9007199254740993\n')
  expect(made.stdout).toBe(
    '{"date":"2020-02-29T12:34:56.789Z","small":5,"min":-9223372036854775808,"max":18446744073709551615,' +
      '"double":9007199254740994,"odd":["NaN","Infinity","-Infinity",-0],"set":[1,"two"],' +
      '"a.b":{"bytes":[1,2,3],"floats":[1.5,-2]}}\n',
  )
})

test("prints a stream's items, also those before its error", async () => {
  expect(await typed('count', '{"failAt":2}').ended).toEqual({
    code: 1,
    stdout: '{"n":0,"pad":""}\n{"n":1,"pad":""}\n',
    stderr: 'MID_STREAM: Failed at 2\n',
  })
})

test('leaves an endless stream when its reader does', async () => {
  const { child, ended } = typed('count', '{}')
  await once(child.stdout, 'data')
  child.stdout.destroy()
  expect(await ended).toMatchObject({ code: 0, stderr: '' })
})

test("shows the helper's events and calls on stderr", async () => {
  const [emit, ask] = await Promise.all([
    typed('emit', '{"name":"tick","value":[1],"count":2}').ended,
    typed('ask', '{"name":"confirm","input":1}').ended,
  ])
  expect(emit).toEqual({ code: 0, stdout: 'null\n', stderr: 'event tick [1]\nevent tick [1]\n' })
  expect(ask.stderr).toContain('call confirm 1 (refused')
})

test.for([
  ['its data', () => typed('fail', '{"code":"NO","message":"Not so","data":[1]}'), /^NO: .*Not so\ndata: \[1\]\n$/],
  ['its own UNSUPPORTED', () => typed('fail', '{"code":"UNSUPPORTED","message":"No GPU"}'), /^UNSUPPORTED: .*No GPU/],
  ['an unknown name', () => typed('ad'), /^UNKNOWN_CHANNEL: .*It serves: add,/],
  ['a traceback', () => typed('throwPlain'), /Traceback[^]*\nREMOTE_ERROR: .*plain failure\n$/],
  ['a timeout', () => typed('sleep', '{"ms":600000}', '--timeout=300'), /^TIMEOUT: /m],
  ['a crash', () => typed('exit', '{"code":3}'), /^REMOTE_DISCONNECT: /m],
  [
    'a failed start',
    () => start(python, 'add', '--', '-c', 'exit("No luck")'),
    /^No luck\nHELPER_FAILED: .*code 1.*\n$/,
  ],
  [
    'the wrong protocol',
    () => start('--timeout=300', python, 'greet', '--', plainHelper),
    /^TIMEOUT: .*\n.*--json-rpc/,
  ],
  ['a missing program', () => start('./no-such-helper', 'add'), /^HELPER_FAILED: .*no-such-helper/m],
])("exits 1 with the error's code, after %s", async ([, run, pattern]) => {
  expect(await run().ended).toEqual({ code: 1, stdout: '', stderr: expect.stringMatching(pattern) })
})

test('cancels a typed call on Ctrl-C', async () => {
  const { child, output, ended } = typed('sleep', '{"ms":600000,"tag":"x"}')
  await expect.poll(() => output.stderr).toContain('event started "x"')
  process.kill(-child.pid, 'SIGINT')
  expect(await ended).toMatchObject({ code: 1, stderr: expect.stringMatching(/\nABORTED: The call was cancelled\n$/) })
})

test.for(['SIGINT', 'SIGTERM', 'SIGKILL'])('leaves no JSON-RPC helper after %s', async (signal) => {
  const { child, output, ended } = lsp('wait')
  await expect.poll(() => output.stderr).toMatch(/event started \{"pid":\d+\}/)
  const pid = Number(/(?<="pid":)\d+/.exec(output.stderr))
  process.kill(-child.pid, signal)
  const { code, stderr } = await ended
  if (signal === 'SIGKILL') return expect.poll(() => isRunning(pid)).toBe(false)
  expect([code, isRunning(pid)]).toEqual([1, false])
  expect(stderr).toMatch(/saw the cancel[^]*ABORTED/)
})

test('calls JSON-RPC helpers, with their framings and arguments', async () => {
  const [lines, headers] = await Promise.all([
    start('--json-rpc', python, 'greet', '{"name":"Ada"}', '--', plainHelper).ended,
    lsp('arguments', '--help', 'a b', '--', '$HOME').ended,
  ])
  expect(lines).toEqual({ code: 0, stdout: '"Hello, Ada"\n', stderr: 'event greeting {"name":"Ada"}\n' })
  expect(headers).toEqual({ code: 0, stdout: '["--help","a b","--","$HOME"]\n', stderr: '' })
})

test('has --help, and names a wrong argument', async () => {
  expect(await start('--help').ended).toMatchObject({ code: 0, stdout: expect.stringContaining('--framing NAME') })
  const mistakes = [
    [['helper'], 'the name to call'],
    [['helper', 'add', 'text'], 'not JSON'],
    [['helper', 'add', '1', '2'], 'after --'],
    [['--framing=tabs', 'helper', 'add'], 'one of lines'],
    [['--timeout=soon', 'helper', 'add'], 'milliseconds'],
  ]
  const endings = await Promise.all(mistakes.map(([args]) => start(...args).ended))
  expect(endings).toEqual(
    mistakes.map(([, words]) => ({ code: 2, stdout: '', stderr: expect.stringContaining(words) })),
  )
})
