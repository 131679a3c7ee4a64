import { readFileSync } from 'node:fs'
import fc from 'fast-check'
import { build, graphs, outline } from '../test/support/graphs.mjs'
import { expect, NODE_HELPER, test } from './support/test.js'

test.beforeEach(({ main }) =>
  main((script) => {
    const handlers = {
      echo: (value) => value,
      async redact(thrown) {
        try {
          await bridge.invoke('node:fail', thrown)
        } catch (error) {
          error.message = 'Not for you'
          delete error.data.path
          throw error
        }
      },
    }
    const absent = { transport: lib.pipe(`e2e-absent-${process.pid}`), format: 'json' }
    return start({ endpoints: { node: { spawn: { script } }, app: { handlers }, absent } })
  }, NODE_HELPER),
)

for (const api of ['ipc', 'client']) {
  test.describe(api, () => {
    test('keeps cycles, shared parts, holes and awkward keys, to main and to a helper', async ({ open }) => {
      const page = await open()
      const recipes = fc.sample(graphs(), { seed: 1, numRuns: 150 })
      await page.evaluate(`window.build = ${build}; window.outline = ${outline}; 0`)
      const echoed = await page.evaluate(
        ([api, recipes]) =>
          Promise.all(
            JSON.parse(recipes).map((recipe, n) =>
              window[api].invoke(n % 2 ? 'app:echo' : 'node:echo', window.build(recipe)).then(window.outline),
            ),
          ),
        [api, JSON.stringify(recipes)],
      )
      expect(echoed).toEqual(recipes.map((recipe) => outline(build(recipe))))
    })

    test("takes values of another frame, a URL, and an Error's code", async ({ open }) => {
      const page = await open()
      const seen = await page.evaluate(async (api) => {
        const other = document.body.appendChild(document.createElement('iframe')).contentWindow
        const { date, map, buffer, url, error, list } = await window[api].invoke('node:echo', {
          date: new other.Date(5),
          map: new other.Map([[1, new other.Set([2])]]),
          buffer: other.Uint8Array.of(3, 4).buffer,
          url: new other.URL('https://example.com/a'),
          error: Object.assign(new other.TypeError('bad'), { code: 'E_BAD' }),
          list: new other.Array(3),
        })
        return [
          date.getTime(),
          [...map.get(1)],
          [...new Uint8Array(buffer)],
          url.pathname,
          error instanceof TypeError,
          error.code,
          list.length,
        ]
      }, api)
      expect(seen).toEqual([5, [2], [3, 4], '/a', true, 'E_BAD', 3])
    })

    test("takes Vue's and MobX's proxies", async ({ open }) => {
      const page = await open()
      for (const file of ['@vue/reactivity/dist/reactivity.global.prod.js', 'mobx/dist/mobx.umd.production.min.js']) {
        await page.addScriptTag({ content: readFileSync(`node_modules/${file}`, 'utf8') })
      }
      await page.evaluate(`window.outline = ${outline}; 0`)
      const [expected, ...echoed] = await page.evaluate((api) => {
        const state = () => ({
          list: [{ when: new Date(1) }],
          map: new Map([['k', { n: 1 }]]),
          set: new Set([1]),
          plain: [[1]],
        })
        const proxies = [VueReactivity.reactive(state()), mobx.observable(state())]
        const echoes = proxies.map((proxy) => window[api].invoke('app:echo', proxy))
        return Promise.all([state(), ...echoes]).then((values) => values.map(window.outline))
      }, api)
      expect(echoed).toEqual([expected, expected])
    })

    test('refuses an object of the DOM, with its path', async ({ open }) => {
      const page = await open()
      const outcomes = await page.evaluate(async (api) => {
        const image = new ImageData(1, 1)
        const things = [
          new DOMRect(),
          image,
          await createImageBitmap(image),
          new ReadableStream(),
          document.body,
          new Blob(),
          new EventTarget(),
        ]
        return Promise.all(things.map((thing) => outcome(window[api].invoke('app:echo', { a: [thing] }))))
      }, api)
      expect(outcomes).toEqual(
        ['DOMRect', 'ImageData', 'ImageBitmap', 'ReadableStream', 'HTMLBodyElement', 'Blob', 'EventTarget'].map(
          (name) => ({
            code: 'INVALID_PAYLOAD',
            message: expect.stringContaining(`${name} at payload.a[0]`),
            data: { path: ['a', 0] },
          }),
        ),
      )
    })

    test("gets main's edit of a helper's error", async ({ open }) => {
      const page = await open()
      const thrown = { code: 'DENIED', message: 'No /secret', data: { path: '/secret', tries: 1 } }
      expect(
        await page.evaluate(([api, thrown]) => outcome(window[api].invoke('app:redact', thrown)), [api, thrown]),
      ).toEqual({
        code: 'DENIED',
        message: 'Not for you',
        data: { tries: 1 },
      })
    })

    test('sends only the bytes of a view, whose buffer may be past the size limit', async ({ open }) => {
      const page = await open()
      const seen = await page.evaluate(async (api) => {
        const view = new Uint8Array(new ArrayBuffer(191e6), 1000, 55).fill(9)
        const copy = await window[api].invoke('app:echo', view)
        return [copy.buffer.byteLength, copy[54]]
      }, api)
      expect(seen).toEqual([55, 9])
    })

    test('tells only onError of a send that nobody awaits', async ({ open }) => {
      const page = await open()
      const rejections = []
      page.on('pageerror', (error) => rejections.push(error))
      const codes = await page.evaluate(async (api) => {
        const codes = []
        addEventListener('unhandledrejection', () => codes.push('unhandled'))
        const reported = new Promise((resolve) =>
          window[api].onError(({ code }) => codes.push(code) === 3 && resolve()),
        )
        window[api].send('nope:x')
        window[api].broadcast('nope:x')
        window[api].send('absent', 1, { timeoutMs: 20 })
        await reported
        await window[api].status('app')
        return codes
      }, api)
      expect([codes, rejections]).toEqual([['UNKNOWN_CHANNEL', 'UNKNOWN_CHANNEL', 'TIMEOUT'], []])
    })
  })
}

test("window.ipc sends an instance of the user's class as its fields", async ({ open }) => {
  const page = await open()
  const echoed = await page.evaluate(() => {
    class Point {
      x = 1
      get [Symbol.toStringTag]() {
        return 'Point'
      }
    }
    class Model extends EventTarget {
      at = new Point()
    }
    return ipc.invoke('node:echo', new Model())
  })
  expect(echoed).toEqual({ at: { x: 1 } })
})

test('window.ipc cannot be replaced, and gives each listener a value of its own', async ({ main, open }) => {
  const page = await open()
  await page.evaluate(() => {
    window.heard = []
    for (const n of [1, 2]) ipc.onReceived('app:list', (list) => heard.push(list.push(n) && list))
    return ipc.status('app')
  })
  await main(() => bridge.send('app:list', [0]))
  await expect
    .poll(() => page.evaluate(() => heard))
    .toEqual([
      [0, 1],
      [0, 2],
    ])
  expect(await page.evaluate(() => [Reflect.set(window, 'ipc', 1), Reflect.set(ipc, 'invoke', 1)])).toEqual([
    false,
    false,
  ])
})

test('a call made before the link is open has the value as it was then', async ({ open }) => {
  const page = await open()
  const echoed = await page.evaluate(async () => {
    const value = { list: [1], bytes: Uint8Array.of(1) }
    const call = (await freshClient()).invoke('app:echo', value)
    value.list.push(2)
    value.bytes[0] = 2
    const { list, bytes } = await call
    return [list, bytes[0]]
  })
  expect(echoed).toEqual([[1], 1])
})

test('the client in a worker is FORBIDDEN, and says what to do', async ({ open }) => {
  const page = await open()
  const failure = await page.evaluate(
    async (library) => {
      const url = (source) => `data:text/javascript,${encodeURIComponent(source)}`
      const source = `import { createClient as create } from "${url(library)}"
      create().invoke('app:echo').catch(({ code, message }) => postMessage({ code, message }))`
      const worker = new Worker(url(source), { type: 'module' })
      return new Promise((resolve, reject) =>
        Object.assign(worker, { onmessage: ({ data }) => resolve(data), onerror: reject }),
      )
    },
    readFileSync('.cache/e2e/renderer.js', 'utf8'),
  )
  expect(failure).toEqual({ code: 'FORBIDDEN', message: expect.stringMatching(/worker.*postMessage/) })
})

test('contextIsolation: false is named as the cause', async ({ open }) => {
  for (const sandbox of [true, false]) {
    const page = await open({ webPreferences: { contextIsolation: false, sandbox } })
    const outcomes = await page.evaluate(() => Promise.all([ipc, client].map((api) => outcome(api.invoke('app:echo')))))
    expect(outcomes).toEqual(
      Array(2).fill({ code: 'FORBIDDEN', message: expect.stringContaining('contextIsolation: false') }),
    )
  }
})

test('window.ipc works in a page that has a Map and a JSON of its own', async ({ open }) => {
  const page = await open()
  const echoed = await page.evaluate(async () => {
    const value = { tiles: new Map([[1, new Date(2)]]) }
    const saved = { Map, Set, JSON }
    Object.assign(window, { Map: class {}, Set: undefined, JSON: {} })
    const { tiles } = await ipc.invoke('app:echo', value).finally(() => Object.assign(window, saved))
    return tiles.get(1).getTime()
  })
  expect(echoed).toBe(2)
})

test('window.ipc is there for the first line of a page whose preload has Node', async ({ open }) => {
  const page = await open({ webPreferences: { sandbox: false } })
  await page.goto(new URL('early.html', page.url()).href)
  expect(await page.evaluate(() => window.early.catch(({ message }) => message))).toContain('no endpoint "cpp"')
})

test("a thrown error's cause is in main's log, whoever threw it, and never reaches a page", async ({ main, open }) => {
  const page = await open()
  await main(
    () => void bridge.onInvoked('app:index', () => Promise.reject(new Error('No index', { cause: 'in main' }))),
  )
  const outcomes = await page.evaluate(async () => {
    ipc.onInvoked('node:title', () => Promise.reject(new Error('No title', { cause: 'in the page' })))
    const calls = [
      client.invoke('app:index'),
      client.invoke('node:fail', { code: 'NO_DISK', message: 'No disk', cause: 'in the helper' }),
      client.invoke('node:ask', { name: 'title' }),
    ]
    return Promise.all(calls.map((call) => call.catch(({ message, cause }) => [message, cause])))
  })
  expect(outcomes).toEqual(['No index', 'No disk', 'No title'].map((message) => [message, undefined]))
  const logged = await main(() => logs.map(({ message }) => message).join('\n'))
  for (const cause of ['in main', 'in the helper', 'in the page']) expect(logged).toContain(`Cause: ${cause}`)
})
