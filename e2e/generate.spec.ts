import { delimiter, join } from 'node:path'
import { build } from 'vite'
import { compileCpp } from '../scripts/lib/compile.mjs'
import { cacheDir, root } from '../scripts/lib/paths.mjs'
import { python, pythonEnv } from '../scripts/lib/python.mjs'
import { run } from '../scripts/lib/run.mjs'
import { expect, test } from './support/test.js'

const FIXTURES = join(root, 'test/generate/fixtures')
const OUT = join(cacheDir, 'generated')

const spawns = {}
let samplesScript: string

test.beforeAll(async () => {
  test.setTimeout(600_000)
  const args = ['dist/cli.mjs', 'generate', join(FIXTURES, 'contract.ts'), '--type', 'Contract', '--endpoint', 'every']
  await Promise.all(['every.hpp', 'every.py'].map((out) => run(process.execPath, [...args, '--out', join(OUT, out)])))
  const sources = [join(FIXTURES, 'helper.cpp')]
  spawns['C++'] = { command: await compileCpp({ sources, name: 'every', includes: [OUT], flags: ['-O0'] }) }
  const PYTHONPATH = [pythonEnv.PYTHONPATH, OUT].join(delimiter)
  spawns['Python'] = { command: python, args: [join(FIXTURES, 'helper.py')], env: { ...pythonEnv, PYTHONPATH } }

  const lib = { entry: join(FIXTURES, 'samples.ts'), formats: ['iife' as const], name: 'values' }
  const [bundle] = await build({ configFile: false, logLevel: 'error', build: { lib, write: false, minify: false } })
  samplesScript = `${bundle.output[0].code}; window.values = values; undefined`
})

for (const language of ['C++', 'Python']) {
  test.describe(`generated ${language}`, () => {
    let page

    test.beforeEach(async ({ main, open }) => {
      await main((spawn) => start({ endpoints: { every: { spawn } } }), spawns[language])
      page = await open()
      await page.evaluate(samplesScript)
    })

    test('every kind of type comes back unchanged', async () => {
      const { sent, echoed } = await page.evaluate(async () => {
        const samples = values.samples(200)
        const echoed = await Promise.all(samples.map((sample) => client.invoke('every:echo', sample)))
        return { sent: samples.map(values.show), echoed: echoed.map(values.show) }
      })
      expect(new Set(sent).size).toBeGreaterThan(150)
      for (const [index, text] of sent.entries()) expect(echoed[index]).toBe(text)
    })

    test('a handler has the values in its own types', async () => {
      const [digest, wanted, ...others] = await page.evaluate(async () => {
        const counts = new Map(Object.entries({ a: 1, b: 2 }))
        const facts = { when: new Date(-1), big: 2n ** 63n, whole: -3, level: 1, floats: Float32Array.of(1.5), counts }
        const wanted = {
          ...{ when: new Date(0), big: 2n ** 63n + 1n, whole: -2, level: 5, floats: Float32Array.of(3) },
          ...{ counts: new Map([['total', 3]]), label: 'none' },
        }
        return [
          values.show(await client.invoke('every:digest', facts)),
          values.show(wanted),
          await client.invoke('every:area', { kind: 'circle', radius: 2, unlisted: 1 }),
          await client.invoke('every:area', { kind: 'box', sides: [2, 4] }),
          await client.invoke('every:get-default', ''),
          await client.invoke('every:get-default'),
          await client.invoke('every:delete'),
        ]
      })
      expect(digest).toBe(wanted)
      expect(others).toEqual([12, 8, '', undefined, undefined])
    })

    test('streams, events and calls to the page cross with types', async () => {
      const seen = await page.evaluate(async () => {
        const next = (channel) => new Promise((resolve) => client.onReceived(channel, resolve))
        const [idle, noted] = [next('every:idle'), next('every:noted')]
        client.onInvoked('every:confirm', (question) => (question === 'wrong' ? 'yes' : true))
        client.onInvoked('every:chunks', function* (count) {
          for (let n = 0; n < count; n++) yield Uint8Array.of(48 + n)
        })
        const items = []
        for await (const item of client.stream('every:count', 1e9)) if (items.push(item) === 2) break
        await client.send('every:note', new Date(5))
        const answer = await client.invoke('every:ask', 'Sure?')
        const wrong = await outcome(client.invoke('every:ask', 'wrong'))
        return { items, answer, idle: await idle, noted: await noted, wrong }
      })
      expect(seen).toEqual({
        items: [{ n: 0 }, { n: 1 }],
        answer: 'yes01',
        idle: undefined,
        noted: new Date(5),
        wrong: expect.objectContaining({
          message: expect.stringContaining('The result of "confirm" must be a boolean'),
        }),
      })
    })

    test('a wrong value is refused with its path', async () => {
      const refusals = await page.evaluate(async () => {
        const scalars = { text: '', real: 0, whole: 0, flag: true, big: 0n, when: new Date(0), nothing: null }
        const wrong = { text: [5, new Date(0), null], real: ['5', 5n, true], whole: [1.5, 2 ** 53, NaN, 5n], flag: [0] }
        Object.assign(wrong, { big: [5, '5'], when: ['1970-01-01T00:00:00.000Z'], nothing: [undefined] })
        const tuples = { pair: ['', 1], open: [''], rest: [new Date(0)], none: [] }
        const cases = [
          ...Object.entries(wrong).flatMap(([key, values]) =>
            values.map((value) => [`scalars.${key}`, { scalars: { ...scalars, [key]: value } }]),
          ),
          ['absent.nullable', { absent: {} }],
          ['absent.optional', { absent: { nullable: null, optional: null } }],
          ['shapes.1', { shapes: [{ kind: 'dot' }, { kind: 'star' }] }],
          ['shapes.0.sides.1', { shapes: [{ kind: 'box', sides: [1, '2'] }] }],
          ['literals.mode', { literals: { mode: 'slow', size: 1, odd: 1, level: 1 } }],
          ['literals.level', { literals: { mode: 'fast', size: 1, odd: 1, level: true } }],
          ['tuples.pair', { tuples: { ...tuples, pair: ['', 1, 2] } }],
          ['tuples.rest.2', { tuples: { ...tuples, rest: [new Date(0), '', 1] } }],
          ['record', { record: new Map() }],
          ['sets.names', { sets: { names: [], points: new Set() } }],
          ['maps.byId.0.0', { maps: { byId: new Map([[1, []]]), byPoint: new Map() } }],
          ['binary.bytes', { binary: { bytes: new Int8Array(1) } }],
          ['sum.right.left', { sum: { op: '+', left: 1, right: { op: '*', left: 'x', right: 1 } } }],
          ['json.a.0', { json: { a: [new Date(0)] } }],
        ]
        const sent = cases.map(([path, sample]) => [path, client.invoke('every:echo', sample)])
        sent.push(
          ['sizes.1', client.invoke('every:spoil', 'large')],
          ['names.2', client.invoke('every:spoil', 'repeat')],
        )
        return Promise.all(sent.map(async ([path, call]) => ({ path, ...(await outcome(call)) })))
      })
      expect(refusals).toHaveLength(31)
      for (const { path, code, message, data } of refusals) {
        expect({ code, path: data?.path.join('.') }).toEqual({ code: 'INVALID_PAYLOAD', path })
        expect(message).toMatch(new RegExp(`The (input of "echo"|result of "spoil") at ${path} `))
      }
    })

    test('a brand is not a member', async () => {
      const sample = { branded: { on: true, side: 'left' } }
      expect(await page.evaluate((sample) => client.invoke('every:echo', sample), sample)).toEqual(sample)
    })

    test('a union with no tag is read, or refused, 60 levels deep', async () => {
      const { sent, echoed, refused } = await page.evaluate(async () => {
        const nest = (last, depth = 60) => (depth === 0 ? last : { label: 'a', next: nest(last, depth - 1) })
        const echoed = await client.invoke('every:echo', { chain: nest({ unlisted: 1 }) })
        const refused = await outcome(client.invoke('every:echo', { chain: nest(5) }))
        return { sent: values.show({ chain: nest({}) }), echoed: values.show(echoed), refused }
      })
      expect(echoed).toBe(sent)
      expect(refused).toMatchObject({ code: 'INVALID_PAYLOAD', data: { path: ['chain', ...Array(60).fill('next')] } })
    })

    test('a value that holds itself is refused, not cut short', async () => {
      const outcomes = await page.evaluate(() => {
        const [list, pairs] = [{ value: 1 }, [1]]
        list.next = list
        pairs.push(pairs)
        return Promise.all([{ list }, { pairs }].map((sample) => outcome(client.invoke('every:echo', sample))))
      })
      expect(outcomes).toMatchObject([{ code: 'INVALID_PAYLOAD' }, { code: 'INVALID_PAYLOAD' }])
    })
  })
}
