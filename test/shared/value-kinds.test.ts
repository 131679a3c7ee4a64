import { deepStrictEqual } from 'node:assert'
import { runInNewContext } from 'node:vm'
import { SuperJSON } from 'superjson'
import { describe, expect, it } from 'vitest'
import { IpcError, registerClass } from '../../src/node/index.js'
import { causeOf, toIpcError } from '../../src/shared/errors.js'
import { createCodec, TYPED_CODEC as typed } from '../../src/shared/values/codec.js'
import { decodeError, encodeError } from '../../src/shared/values/error-value.js'
import { toPieces, toText } from '../../src/shared/values/payload.js'
import { expectFailure } from '../support/watch.js'

const json = createCodec('json', 256)
const overWire = (value) => typed.decode([Buffer.concat(toPieces(typed.encode(value)))])

describe('a typed value', () => {
  it.each([
    '({ constructor: "Ferrari", note: undefined })',
    'new Array(3)',
    '[1, , undefined, 2, ,]',
    '({ when: new Date(5), list: [/a/g], map: new Map([[1, new Set([2])]]) })',
    '[new ArrayBuffer(2), Float32Array.of(1.5), new DataView(new ArrayBuffer(1))]',
    'Object.assign(new TypeError("bad"), { code: "E_BAD" })',
  ])('crosses unchanged, from this realm or another: %s', (source) => {
    const expected = (0, eval)(source)
    for (const value of [expected, runInNewContext(source)]) deepStrictEqual(overWire(value), expected)
  })

  it('may be bytes of another realm in the bytes format', () => {
    const bytes = createCodec('bytes', 256)
    expect(bytes.decode(bytes.encode(runInNewContext('Uint8Array.of(1, 2).buffer')))).toEqual(Uint8Array.of(1, 2))
  })

  it('is not changed by a toJSON that a library has given to all arrays', () => {
    Array.prototype.toJSON = () => 'changed'
    let payload
    try {
      payload = typed.encode({ list: [1] })
    } finally {
      delete Array.prototype.toJSON
    }
    expect(payload).toBe('{"list":[1]}')
  })

  const detached = new ArrayBuffer(1)
  structuredClone(detached, { transfer: [detached] })

  it.each([
    [{ rows: Object.assign(new Array(1), { count() {} }) }, 'the property "count" at payload.rows'],
    [{ sparse: new Array(1e9) }, 'millions of holes at payload.sparse'],
    [{ map: Object.assign(new Map(), { key: new Uint8Array(1) }) }, 'the property "key" at payload.map'],
    [{ boxed: Object(1) }, 'Number at payload.boxed'],
    [{ weak: new WeakMap() }, 'WeakMap at payload.weak'],
    [{ shared: new SharedArrayBuffer(1) }, 'SharedArrayBuffer at payload.shared'],
    [{ gone: detached }, 'at payload.gone'],
    [
      {
        a: [
          {
            get b() {
              throw new Error('No access')
            },
          },
        ],
      },
      'at payload.a[0].b: No access',
    ],
  ])('fails with the path of what would change: $1', (value, cause) =>
    expectFailure(() => typed.encode(value), 'INVALID_PAYLOAD', cause),
  )
})

describe('an Error inside a value', () => {
  it('keeps its class, code, cause and other fields', () => {
    const inner = Object.assign(new RangeError('far'), { code: 'E_FAR', errno: -2, details: { at: new Date(1) } })
    const value = [
      new Error('outer', { cause: inner }),
      new AggregateError([inner], 'all'),
      new IpcError('BUSY', 'later', 1n),
    ]
    const [outer, all, own] = overWire(value)
    deepStrictEqual([outer, all, own], value)
    expect([outer.cause.code, all.errors[0] === outer.cause, own instanceof IpcError]).toEqual(['E_FAR', true, true])
  })

  it('crosses without the fields that cannot', () => {
    const error = Object.assign(new Error('failed'), { code: 7, config: { retry() {} }, request: Promise.resolve() })
    expect({ ...overWire(error) }).toEqual({ code: 7 })
  })
})

describe('what the app registers with superjson', () => {
  it('keeps a class through cycles, and an Error of its own with its message', () => {
    class Folder {
      children = new Set()
    }
    class Failure extends Error {}
    registerClass(Folder)
    registerClass(Failure)
    const folder = new Folder()
    folder.children.add({ folder }).add(new Failure('lost'))
    const copy = overWire(folder)
    const [child, failure] = copy.children
    expect([copy instanceof Folder, child.folder === copy, failure instanceof Failure, failure.message]).toEqual([
      true,
      true,
      true,
      'lost',
    ])
  })

  it('keeps to allowProps, and refuses a class whose contents are no fields', async () => {
    class User {
      name = 'Ada'
      password = 'secret'
    }
    class Cache extends Map {}
    registerClass(User, { identifier: 'app.User', allowProps: ['name'] })
    registerClass(Cache)
    expect(typed.encode(new User())).toBe('{"name":"Ada"}\0{"values":[["class","app.User"]],"v":1}')
    await expectFailure(() => typed.encode({ cache: new Cache() }), 'INVALID_PAYLOAD', 'extends Map at payload.cache')
  })

  it('runs its transformers, and knows its symbols and error properties', async () => {
    class Box {
      #content
      constructor(content) {
        this.#content = content
      }
      open = () => this.#content
    }
    const transformer = {
      isApplicable: (value) => value instanceof Box,
      serialize: (box) => box.open(),
      deserialize: (content) => new Box(structuredClone(content)),
    }
    SuperJSON.registerCustom(transformer, 'box')
    const symbol = Symbol('mark')
    SuperJSON.registerSymbol(symbol)
    const [box, deep, mark] = overWire([new Box('text'), new Box({ set: new Set([1n]) }), symbol])
    expect([box.open(), deep.open(), mark]).toEqual(['text', { set: new Set([1n]) }, symbol])
    const list = []
    list.push(new Box({ list }))
    await expectFailure(
      () => typed.encode(list),
      'INVALID_PAYLOAD',
      'a cycle through a custom transformer at payload[0]',
    )
    SuperJSON.allowErrorProps('stack')
    const error = new Error('traced')
    expect(overWire(error).stack).toBe(error.stack)
  })
})

describe('the json format', () => {
  it('writes holes, shared parts and other realms as JSON.stringify does', () => {
    const value = runInNewContext(
      'const part = { when: new Date(0) }; ({ holes: new Array(2), twice: [part, part], constructor: 1 })',
    )
    expect(json.encode(value)).toBe(JSON.stringify(value))
  })

  const cycle = { list: [] }
  cycle.list.push(cycle)

  it.each([
    [cycle, 'a cycle at payload.list[0]'],
    [{ when: new Date(NaN) }, 'an invalid Date at payload.when'],
    [{ error: new Error('lost') }, 'Error at payload.error'],
    [{ map: new Proxy(new Map(), {}) }, 'Map at payload.map'],
    [{ a: { toJSON: () => JSON.parse('{') } }, 'at payload.a: '],
  ])('fails with the path of what would change: $1', (value, cause) =>
    expectFailure(() => json.encode(value), 'INVALID_PAYLOAD', cause),
  )
})

describe("a helper's error, on its way through main", () => {
  const fields =
    '"code":"DENIED","message":"for secret","data":{"who":{"key":"secret"},"at":"1970-01-01T00:00:00.000Z"}'
  const types = { 'it knows': '', 'it does not know': ',"data.who":[["class","Stranger"]]' }

  describe.each(Object.entries(types))('with types that %s', (_case, note) => {
    const annotations = `{"values":{"data.at":["Date"]${note}},"v":1}`
    const receive = (more = '') => decodeError(`{${fields}${more}}\0${annotations}`, typed)

    it('goes on as it came, but for its cause', () => {
      const error = receive(',"cause":"private"')
      expect(toText(encodeError(error, typed)).split('\0').slice(0, 2)).toEqual([`{${fields}}`, annotations])
      expect(causeOf(error)).toBe('private')
    })

    it.each([
      ['message', (error) => (error.message = 'hidden')],
      ['code', (error) => (error.code = 'OTHER')],
      ['data', (error) => (error.data = undefined)],
      ['data, in place', (error) => delete error.data.who.key],
    ])('goes on with an edit of its %s', (_part, edit) => {
      const error = receive()
      edit(error)
      const { code, message, data } = error
      expect(typed.decode(encodeError(error, typed))).toEqual({ code, message, data })
    })
  })

  it('tells its chain of causes only when asked to', () => {
    const root = Object.assign(new Error('refused'), { code: 'ECONNREFUSED' })
    const error = toIpcError(new Error('No index', { cause: new TypeError('fetch failed', { cause: root }) }))
    expect(typed.decode(encodeError(error, typed, true)).cause).toBe(
      'TypeError: fetch failed, caused by Error [ECONNREFUSED]: refused',
    )
    expect(typed.decode(encodeError(error, typed))).toEqual({ code: 'REMOTE_ERROR', message: 'No index' })
    expect(causeOf(toIpcError(new Error('alone')))).toBeUndefined()
  })
})
