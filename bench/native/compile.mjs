// How long the README's C++ helper takes to compile again, against a program that only uses nlohmann/json.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { findCompiler, findJson } from '../../scripts/lib/compile.mjs'
import { root } from '../../scripts/lib/paths.mjs'
import { run } from '../../scripts/lib/run.mjs'
import { inTurns } from '../measure.mjs'

const JSON_ONLY = `#include <nlohmann/json.hpp>
int main() { nlohmann::json value = {{"a", 1}}; return value["a"].get<int>(); }
`

/** Milliseconds to compile and link each program, with the SDK's compiled form built beforehand. */
export async function recompile() {
  const cwd = mkdtempSync(join(tmpdir(), 'native-ipc-bench-'))
  const json = findJson() === '/usr/include' ? [] : ['-isystem', findJson()]
  const flags = ['-std=c++17', '-O2', '-pthread', '-DNATIVE_IPC_COMPILED', `-I${join(root, 'native/include')}`, ...json]
  const { command } = findCompiler()
  const timed =
    (...args) =>
    async () => {
      const started = performance.now()
      await run(command, [...flags, ...args], { cwd, capture: true })
      return performance.now() - started
    }
  try {
    writeFileSync(join(cwd, 'json.cpp'), JSON_ONLY)
    writeFileSync(join(cwd, 'helper.cpp'), /```cpp\n([^]*?)```/.exec(readFileSync(join(root, 'README.md'), 'utf8'))[1])
    await timed('-c', join(root, 'native/src/native_ipc.cpp'), '-o', 'sdk.o')()
    return await inTurns(5, {
      json: timed('json.cpp', '-o', 'json'),
      ours: timed('helper.cpp', 'sdk.o', '-o', 'helper'),
    })
  } finally {
    rmSync(cwd, { recursive: true, force: true })
  }
}
