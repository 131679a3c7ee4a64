// Runs the connection tests and the conformance suite on Windows named pipes: natively on Windows, else under Wine.
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { compileCpp } from './lib/compile.mjs'
import { prepare } from './lib/prepare.mjs'
import { summarize, vitestCounts, withReport } from './lib/reports.mjs'
import { main, runTool } from './lib/run.mjs'
import { compileHeaderOrders } from './windows/header-orders.mjs'
import { sharesPipeNames, withWine } from './windows/wine.mjs'

/** Node leaves it to the system to refuse a second server, through FILE_FLAG_FIRST_PIPE_INSTANCE. */
const needExclusiveNames = [
  'a live owner on a pipe keeps its name',
  'a pipe name stays with an owner in another process',
  'a pipe name stays with a live server that is not ours',
  'a pipe name goes to exactly one of several servers',
]

await main(async () => {
  await prepare({ system: ['windows'] })
  if (process.platform === 'win32') return runTests({})
  const helper = await compileCpp({ sources: ['test/helpers/conformance.cpp'], target: 'mingw' })
  const shown = await compileCpp({ sources: ['test/helpers/shown.cpp'], target: 'mingw' })
  const orders = JSON.stringify(await compileHeaderOrders('mingw'))
  return withWine(async (env) =>
    runTests(
      { ...env, CONFORMANCE_EXE: helper, SHOWN_EXE: shown, HEADER_ORDERS: orders },
      (await sharesPipeNames(env)) ? needExclusiveNames : [],
    ),
  )
})

async function runTests(env, leftOut = []) {
  const folder = mkdtempSync(join(tmpdir(), 'native-ipc-reports-'))
  const file = join(folder, 'vitest.json')
  try {
    const reporters = ['--reporter=default', '--reporter=json', `--outputFile.json=${file}`]
    const args = ['run', '--config=scripts/windows/vitest.config.mjs', ...reporters]
    if (leftOut.length > 0) args.push(`--testNamePattern=^(?!${leftOut.join('|')})`)
    const { code } = await runTool('vitest', args, { env, check: false })
    const summary = summarize([withReport({ title: 'Vitest', ok: code === 0 }, file, vitestCounts)])
    for (const title of leftOut) console.log(`NOT RUN, as this Wine lets two servers share a pipe's name: ${title}`)
    console.log(summary.text)
    return summary.code
  } finally {
    rmSync(folder, { recursive: true, force: true })
  }
}
