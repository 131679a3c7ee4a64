import { join } from 'node:path'
import { cacheDir, root, which } from './paths.mjs'
import { runTool } from './run.mjs'

const candidates = { linux: ['/usr/bin/python3', 'python3'], win32: ['python'] }[process.platform] ?? ['python3']

/** On Linux the system's, which is the one that has its packages. `PYTHON` names another. */
export const python = process.env.PYTHON || candidates.map(which).find(Boolean) || 'python3'

/** Finds the SDK, and leaves no __pycache__ beside it. */
export const pythonEnv = { PYTHONPATH: join(root, 'native/python'), PYTHONPYCACHEPREFIX: join(cacheDir, 'pycache') }

/** Checks these files, or else the SDK, as pyrightconfig.json says. Resolves with `{ code, output }`. */
export function typeCheckPython(files = []) {
  const args = ['--project', root, '--pythonpath', python, '--warnings', ...files]
  return runTool('pyright', args, { capture: true, check: false })
}
