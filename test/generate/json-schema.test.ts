import { join } from 'node:path'
import Ajv from 'ajv'
import { SuperJSON } from 'superjson'
import { expect, test } from 'vitest'
import { samples } from './fixtures/samples.js'
import { FIXTURES, generate, newApp } from './support.js'

/** Checks a value against one part of a schema. */
function checker(text: string) {
  const ajv = new Ajv({ strictKeywords: true }).addSchema(JSON.parse(text), 'endpoint')
  return (path: string, value: unknown) =>
    ajv.validate(`endpoint#/properties/${path.replaceAll('/', '/properties/')}`, value)
}

/** The JSON part of a value on the wire, with 0 for the numbers that JSON lacks. */
function jsonOf(value: unknown) {
  const wire = new SuperJSON()
  const isApplicable = (part) => ArrayBuffer.isView(part) || part instanceof ArrayBuffer
  const serialize = (part) => ({ type: part.constructor.name, offset: 0, length: part.byteLength })
  wire.registerCustom({ isApplicable, serialize, deserialize: Object }, 'binary')
  const isSpecial = (part) => typeof part === 'number' && (!Number.isFinite(part) || part === 0)
  wire.registerCustom({ isApplicable: isSpecial, serialize: () => 0, deserialize: Number }, 'special')
  return wire.serialize(value).json
}

test('the schema accepts every kind of type as it is on the wire, and refuses others', async () => {
  const text = await generate(newApp({}), 'every.json', 'every', join(FIXTURES, 'contract.ts'))
  const accepts = checker(text)
  for (const sample of samples(200)) expect(accepts('calls/echo/input', jsonOf(sample))).toBe(true)

  for (const [path, right, wrong] of [
    ['calls/area/input', { kind: 'box', sides: [1, 2] }, { kind: 'box', sides: [1, 2, 3] }],
    ['calls/area/input', { kind: 'circle', radius: 1 }, { kind: 'circle' }],
    ['calls/area/result', 1.5, '1.5'],
    ['calls/echo/result', { list: { value: 1, next: { value: 2 } } }, { list: { value: 1, next: {} } }],
    ['calls/echo/input', { maps: { byId: [[7, []]], byPoint: [] } }, { maps: { byId: [['x', []]], byPoint: [] } }],
    ['streams/count/item', { n: 1 }, { n: 1.5 }],
    ['events/noted', '2020-01-01T00:00:00.000Z', 'today'],
    ['app/calls/confirm/result', true, null],
    ['app/streams/chunks/item', { type: 'Uint8Array', offset: 0, length: 1 }, [1]],
  ]) {
    expect([path, accepts(path, right), accepts(path, wrong)]).toEqual([path, true, false])
  }
  expect(JSON.parse(text).definitions.User.properties.id).toEqual({ description: 'Counts from 1.', type: 'integer' })
})

test('an endpoint in the json format, or one that main serves, has a schema too', async () => {
  const app = newApp({
    'contract.ts': `interface Contract {
      stats: { format: 'json'; call(input: { top: bigint }): string[]; app: { event: boolean } }
      prefs: { servedBy: 'main'; events: { theme: 'light' | 'dark' } }
    }`,
  })
  const stats = checker(await generate(app, 'stats.json', 'stats'))
  expect([{ top: 1 }, { top: '1' }].map((input) => stats('calls/call/input', input))).toEqual([true, false])
  expect([true, 1].map((event) => stats('app/events/event', event))).toEqual([true, false])
  const prefs = checker(await generate(app, 'prefs.json', 'prefs'))
  expect(['dark', 'blue'].map((theme) => prefs('events/theme', theme))).toEqual([true, false])
})
