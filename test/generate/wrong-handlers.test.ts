import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { compileCpp } from '../../scripts/lib/compile.mjs'
import { root } from '../../scripts/lib/paths.mjs'
import { python } from '../../scripts/lib/python.mjs'
import { runTool } from '../../scripts/lib/run.mjs'
import { FIXTURES, generate, newApp } from './support.js'

const CONTRACT = `interface Contract {
  disk: {
    calls: { size(input: { path: string }): number }
    streams: { scan(): { name: string } }
    events: { progress: number }
    app: { calls: { confirm(question: string): boolean }; events: { pause: void } }
  }
  std: {}
}`

/** The numbers of the lines that say they are wrong. */
const wrongLines = (source: string) =>
  source.split('\n').flatMap((line, index) => (/ wrong$/.test(line) ? [index + 1] : []))

const CPP = `#include "disk.hpp"
#include "empty.hpp"
#include "odd.hpp"
using namespace contract::disk;
struct Partly : Handlers {
  void scan(Stream<ScanItem>& stream) override { (void)stream.yield({"a"}); }
  void on_pause(App& app) override { app.send_progress(1); }
};
struct Right : Partly { double size(SizeInput input, Call& call) override { return call.app.confirm(input.path); } };
Right right;
Partly missing;  // wrong
struct Text : Partly { double size(SizeInput, Call&) override { return "5"; } };  // wrong
struct Result : Partly { std::string size(SizeInput, Call&) override { return "5"; } };  // wrong
struct Input : Partly { double size(std::string, Call&) override { return 5; } };  // wrong
struct Silent : Partly { double size(SizeInput, Call&) override {} };  // wrong
double member(SizeInput input) { return input.paht.size(); }  // wrong
bool item(Stream<ScanItem>& stream) { return stream.yield(5.5); }  // wrong
void event(App& app) { app.send_progress("half"); }  // wrong
std::string answer(App& app) { return app.confirm("Sure?"); }  // wrong
`

test('a wrong or missing C++ handler does not compile, and odd contracts do', { timeout: 300_000 }, async () => {
  const app = newApp({ 'contract.ts': CONTRACT, 'helper.cpp': CPP })
  await generate(app, 'disk.hpp')
  await generate(app, 'empty.hpp', 'std')
  await generate(app, 'odd.hpp', 'time', join(FIXTURES, 'odd.ts'))
  // A forgotten `return` must fail without the user's asking for it.
  const flags = ['-O0', '-DNATIVE_IPC_COMPILED', '-Wno-error=return-type']
  const output = await compileCpp({ sources: [join(app, 'helper.cpp')], flags }).then(String, String)
  const places = [...output.matchAll(/(\w+\.\w+)[:(](\d+)[:)][\d: ]* error/g)].map(
    ([, file, line]) => `${file}:${line}`,
  )
  expect(new Set(places)).toEqual(new Set(wrongLines(CPP).map((line) => `helper.cpp:${line}`)))
})

const PYTHON = `from collections.abc import Iterator
from disk import App, Call, Handlers, ScanItem, SizeInput, serve
from native_ipc import Helper
class Partly:
    def scan(self, call: Call) -> Iterator[ScanItem]: yield ScanItem("a")
    async def on_pause(self, app: App) -> None: app.send_progress(1)
class Right(Partly):
    def size(self, input: SizeInput, call: Call) -> int: return len(input.path) if call.app.confirm("?") else 0
class Text(Partly):
    def size(self, input: SizeInput, call: Call) -> str: return "5"
class Missing(Partly, Handlers): pass
serve(Helper(), Right())
serve(Helper(), Partly())  # wrong
serve(Helper(), Text())  # wrong
Missing()  # wrong
class Input(Handlers):
    def size(self, input: str, call: Call) -> float: return 5  # wrong
    def scan(self, call: Call) -> Iterator[str]: yield "a"  # wrong
    def on_pause(self, app: App) -> None: app.send_progress("half")  # wrong
def answer(app: App) -> str: return app.confirm("Sure?")  # wrong
`

test(
  'a wrong or missing Python handler fails the type check, and a right one passes',
  { timeout: 300_000 },
  async () => {
    const config = { extraPaths: [join(root, 'native/python')], pythonVersion: '3.9', typeCheckingMode: 'strict' }
    const app = newApp({
      'contract.ts': CONTRACT,
      'wrong.py': PYTHON,
      'right.py': readFileSync(join(FIXTURES, 'helper.py'), 'utf8'),
      'pyrightconfig.json': JSON.stringify(config),
    })
    await generate(app, 'disk.py')
    await generate(app, 'every.py', 'every', join(FIXTURES, 'contract.ts'))
    await generate(app, 'odd.py', 'time', join(FIXTURES, 'odd.ts'))
    const args = ['--project', app, '--pythonpath', python, '--outputjson']
    const { generalDiagnostics, summary } = JSON.parse(
      (await runTool('pyright', args, { capture: true, check: false })).stdout,
    )
    expect(summary.filesAnalyzed).toBe(5)
    const places = generalDiagnostics.map(({ file, range }) => `${file.slice(app.length + 1)}:${range.start.line + 1}`)
    expect([...new Set(places)]).toEqual(wrongLines(PYTHON).map((line) => `wrong.py:${line}`))
  },
)
