import { fileURLToPath } from 'node:url'
import { beforeAll, describe } from 'vitest'
import { ensureBuild } from '../../scripts/lib/build.mjs'
import { python, pythonEnv } from '../../scripts/lib/python.mjs'
import { build, builds } from '../native/sanitizers.js'

// Under Wine there are no build tools: scripts/test-windows.mjs has built the package and this program.
const prebuilt = process.env.CONFORMANCE_EXE

const cppHelpers = builds.map((kind) => [
  `C++ helper, ${kind}`,
  () => (prebuilt ? [prebuilt] : build('test/helpers/conformance.cpp', kind)),
])

async function nodeHelper() {
  if (!prebuilt) await ensureBuild()
  return [process.execPath, fileURLToPath(new URL('../helpers/conformance.mjs', import.meta.url))]
}

function pythonHelper() {
  Object.assign(process.env, pythonEnv)
  return [python, fileURLToPath(new URL('../helpers/conformance.py', import.meta.url))]
}

// Wine has no Python here, and on Windows Python has no named pipes.
const pythonOn = (transport) =>
  prebuilt || (process.platform === 'win32' && transport === 'pipe') ? [] : [['Python helper', pythonHelper]]

/** Defines the same tests for each helper. `helper.commandLine` is there once they run. */
function describeEach(helpers, define, transport = 'pipe') {
  describe.each(helpers)(transport === 'pipe' ? '%s' : `%s, on ${transport}`, (_title, prepare) => {
    const helper = { commandLine: [], transport }
    beforeAll(async () => void (helper.commandLine = await prepare()))
    define(helper)
  })
}

export function describeAllHelpers(define) {
  const node = ['Node helper', nodeHelper]
  describeEach([node, ...pythonOn('pipe'), ...cppHelpers], define)
  describeEach([node, ...pythonOn('stdio'), cppHelpers[builds.indexOf('plain')]], define, 'stdio')
}

export const describeCppHelpers = (define) => describeEach(cppHelpers, define)
