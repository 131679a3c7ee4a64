// npm run bench [-- --write] [--rounds N] [--only lone,burst]
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { compileCpp } from '../scripts/lib/compile.mjs'
import { ensureDisplay } from '../scripts/lib/display.mjs'
import { ensureElectron } from '../scripts/lib/electron.mjs'
import { root } from '../scripts/lib/paths.mjs'
import { prepare } from '../scripts/lib/prepare.mjs'
import { main, run } from '../scripts/lib/run.mjs'
import { inTurns } from './measure.mjs'
import { report, writeDocs } from './report.mjs'

/** How long one route runs in one round. */
const MS = 200

/** Each piece of work, and the routes that do it. */
const IN_ELECTRON = {
  // First, since single calls alone are too few to warm any route's code up.
  burst: ['baseline', 'ipc', 'client', 'oneHop', 'jsonrpc'],
  lone: ['baseline', 'ipc', 'client', 'oneHop', 'jsonrpc'],
  typed: ['baseline', 'client'],
  jsonRecords: ['baseline', 'client'],
  typedRecords: ['baseline', 'client'],
  mebibyte: ['baseline', 'client'],
  events: ['baseline', 'ipc', 'client'],
  rpcBurst: ['baseline', 'client'],
  rpcLone: ['baseline', 'client'],
  rpcRecords: ['baseline', 'client'],
  frame: ['baseline', 'client'],
  frameStream: ['baseline', 'client'],
  frameStall: [],
  large: [],
  typedHop: [],
  idle: [],
}
const GROWTH = { reads: [6, 60], line: [6, 60], pending: [1000, 10_000], peers: [20, 200] }

await main(async () => {
  const options = { write: { type: 'boolean' }, rounds: { type: 'string', default: '21' }, only: { type: 'string' } }
  const { values } = parseArgs({ options })
  const rounds = Number(values.rounds)
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error(`--rounds takes a whole number, not ${values.rounds}`)
  const all = [...Object.keys(IN_ELECTRON), 'pipeHop', 'memory', 'frameMemory', 'growth', 'compile']
  const wanted = values.only?.split(',') ?? all
  if (wanted.some((work) => !all.includes(work))) throw new Error(`--only takes some of ${all.join(',')}`)
  if (values.write && values.only) throw new Error('--write needs a whole run')

  await prepare({ system: ['electron', 'cpp'] })
  await bundle()
  const helpers = {
    bare: await compileCpp({ sources: ['test/helpers/bare.cpp'], flags: ['-O2'] }),
    typed: await compileCpp({ sources: ['test/helpers/conformance.cpp'], flags: ['-O2'] }),
    rpc: await compileCpp({ sources: ['bench/native/json-rpc.cpp'], flags: ['-O2'] }),
    frames: await compileCpp({ sources: ['bench/native/frames.cpp'], flags: ['-O2'] }),
  }
  console.error('Measuring. A whole run takes about ten minutes, and wants the machine to itself.')
  const rows = Object.fromEntries(Object.entries(IN_ELECTRON).filter(([work]) => wanted.includes(work)))
  const inElectron = (task) => runElectron({ task, rows, rounds, ms: MS, helpers, node: process.execPath })
  const results = {
    ...(await inElectron('speed')),
    rounds,
    preloadBytes: statSync(join(root, 'dist/preload-script.cjs')).size,
  }
  if (wanted.includes('memory')) {
    results.memory = await inTurns(3, { baseline: () => inElectron('baseline'), client: () => inElectron('client') })
  }
  if (wanted.includes('frameMemory')) results.frameMemory = await inElectron('frameMemory')
  if (wanted.includes('compile')) results.compile = await (await import('./native/compile.mjs')).recompile()
  if (wanted.includes('pipeHop')) results.pipeHop = await (await import('./node/pipe-hop.mjs')).pipeHop(rounds, MS)
  if (wanted.includes('growth')) results.growth = await growth()

  const { markdown, misses } = report(results)
  console.log(markdown)
  if (values.write) await writeDocs(results)
  if (misses.length > 0) throw new Error(`Short of the target: ${misses.join('; ')}`)
})

async function bundle() {
  const { build } = await import('vite')
  for (const [entry, format, file] of [
    ['page.js', 'es', 'page.js'],
    ['preload.js', 'cjs', 'preload.cjs'],
  ]) {
    const lib = { entry: `bench/app/${entry}`, formats: [format], fileName: () => file }
    const output = {
      outDir: '.cache/bench',
      emptyOutDir: false,
      minify: false,
      rolldownOptions: { external: ['electron'] },
    }
    await build({ root, configFile: false, logLevel: 'error', build: { lib, ...output } })
  }
}

/** Started directly, since a debugger would slow every route. */
async function runElectron(plan) {
  const electron = await ensureElectron()
  const display = await ensureDisplay()
  const profile = mkdtempSync(join(tmpdir(), 'native-ipc-bench-'))
  const output = join(profile, 'results.json')
  try {
    const env = { ...electron.env, ...display.env, BENCH: JSON.stringify({ ...plan, output }) }
    const args = [...electron.args, `--user-data-dir=${profile}`, join(root, 'bench/app/main.cjs')]
    await run(electron.executablePath, args, { env, capture: true, timeout: 1_800_000 })
    return JSON.parse(readFileSync(output, 'utf8'))
  } finally {
    await display.stop()
    rmSync(profile, { recursive: true, force: true, maxRetries: 10 })
  }
}

async function growth() {
  const once = (work, size) => async () =>
    JSON.parse(
      (await run(process.execPath, ['--expose-gc', 'bench/node/growth.mjs', work, String(size)], { capture: true }))
        .stdout,
    )
  const results = {}
  for (const [work, [small, large]] of Object.entries(GROWTH)) {
    results[work] = await inTurns(5, { small: once(work, small), large: once(work, large) })
  }
  return results
}
