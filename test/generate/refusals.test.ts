import { expect, test } from 'vitest'
import { generate, newApp } from './support.js'

const messageOf = (promise: Promise<unknown>) => promise.then(String, (error) => `refused: ${error.message}`)

const MEMBERS = [
  ['loose: any', 'loose is `any`'],
  ['lost: Lost[]', 'lost[] is `any`, or a type that TypeScript cannot find'],
  ['partly: Partly', 'partly extends Lost, which TypeScript cannot find'],
  ['deep: Partial<{ done(): void }>', 'deep.done is a function'],
  ['thing: object', 'thing is `object`'],
  ['id: symbol', 'id is `symbol`'],
  ['none: never', 'none is `never`'],
  ['one: 1n', 'one is a BigInt literal'],
  ['later: Map<string, Promise<string>>', 'later.values() is of type Promise'],
  ['pattern?: RegExp', 'pattern is of type RegExp'],
  ['failure: Error', 'failure is of type Error'],
  ['point: Point', 'point is an instance of the class Point'],
  ["'a-b': { a: string; [key: string]: string }", 'Input["a-b"] has an index signature beside'],
  ['listed: Listed', 'listed has an index signature beside'],
  ['last: [...string[], number]', 'last is a tuple with elements after'],
  ["nul: '\\0'", 'nul has the name or value "\\u0000"'],
]

const CHANNELS = [
  ['two(a: string, b: string): void', 'two takes more than one parameter'],
  ['many(...all: string[]): void', 'many takes more than one parameter'],
  ['twice(a: string): void; twice(a: number): void', 'twice has overloads'],
  ['same<T>(value: T): void', 'same(value) is a type parameter'],
  ['untyped()', 'untyped() is `any`'],
  ['items(): AsyncIterable<string>', 'items() is of type AsyncIterable. List the method under `streams`'],
  ['plain: string', 'plain must be a method'],
]

test('all that cannot be generated is listed, each with its file, line and member', async () => {
  const lines = (cases) => cases.map(([source]) => `\n${source}`).join('')
  const app = newApp({
    'input.ts': `export interface Input {${lines(MEMBERS)}\n}
      import type { Lost } from './lost'; interface Partly extends Lost { a: 1 }; class Point { x = 0 }
      interface Listed extends Array<string> { total: number }`,
    'contract.ts': `interface Contract { disk: { calls: {${lines(CHANNELS)}
      take(input: import('./input').Input): void }, call: {} } }`,
  })
  const problems = (await messageOf(generate(app, 'disk.hpp'))).split('\n')
  const wanted = (file, cases) =>
    cases.map(([, words], index) => [`${file}:${index + 2}:`, words.replace('Input', 'take(input)')])
  const all = [
    ['contract.ts:9:', 'disk.call is not part of a contract'],
    ...wanted('contract.ts', CHANNELS),
    ...wanted('input.ts', MEMBERS),
  ]
  expect(problems).toHaveLength(all.length)
  for (const [index, parts] of all.entries()) for (const part of parts) expect(problems[index]).toContain(part)
})

test.for([
  ['interface Other {}', 'disk.py', 'has no type Contract. Its types are: Other'],
  ['interface Contract { net: {} }', 'disk.py', 'has no endpoint "disk". Its endpoints are: net'],
  ['interface Contract { disk: { calls: { a(: } } }', 'disk.py', 'contract.ts:1:41'],
  ["interface Contract { disk: { servedBy: 'main' } }", 'disk.hpp', 'main serves it, so it has no helper'],
  ["interface Contract { disk: { format: 'json' } }", 'disk.py', 'the SDKs speak only the typed format'],
  ["interface Contract { disk: { format: 'text' } }", 'disk.json', 'its values have no types to generate'],
  ["interface Contract { disk: { format: 'json'; event: { at: Date } } }", 'disk.json', 'event.at is not JSON'],
  ['type N<T> = { next?: N<T[]> }; interface Contract { disk: { events: { a: N<1> } } }', 'disk.py', 'never ends'],
])('%s is refused for %s', async ([contract, out, words]) => {
  await expect(generate(newApp({ 'contract.ts': contract }), out)).rejects.toThrow(words)
})
