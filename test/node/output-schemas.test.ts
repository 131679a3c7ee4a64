import { describe, expect, it } from 'vitest'
import { z } from 'zod'
import { eventsOf, joinHelper, joinRaw, listening } from '../support/bridge.js'
import { checkForLeaks } from '../support/leaks.js'
import { frame, RESULT } from '../support/raw-peer.js'
import { collect, deferred, drain, expectFailure, until } from '../support/watch.js'

checkForLeaks()

const slowly = (schema) => schema.refine(() => new Promise((resolve) => setImmediate(resolve, true)))

describe.each([
  ['at once', (schema) => schema],
  ['later', slowly],
])('an output schema that answers %s', (_when, timed) => {
  const entry = timed(z.object({ size: z.number() }))

  it('shows in a trace what the caller got', async () => {
    const bridge = await listening({ schemas: { stat: { output: entry }, scan: { output: entry } } })
    const traces = collect(bridge.onTrace, ({ kind, outcome }) => `${kind} ${outcome}`)
    const scan = function* () {
      yield* [{ size: 1 }, { size: '2' }]
    }
    await joinHelper(bridge, { handlers: { stat: (input) => input, scan } })
    await bridge.invoke('h:stat', { size: 5 })
    await expectFailure(bridge.invoke('h:stat', { size: '5' }), 'INVALID_PAYLOAD')
    await expectFailure(drain(bridge.stream('h:scan')), 'INVALID_PAYLOAD')
    expect(traces).toEqual(['call ok', 'call INVALID_PAYLOAD', 'item ok', 'stream INVALID_PAYLOAD'])
  })

  it("checks a helper's result, and passes on its own output", async () => {
    const bridge = await listening({ schemas: { stat: { input: z.object({ size: z.any() }).loose(), output: entry } } })
    await joinHelper(bridge, { handlers: { stat: (input) => input } })
    expect(await bridge.invoke('h:stat', { size: 5, secret: 1 })).toEqual({ size: 5 })
    const error = await expectFailure(
      bridge.invoke('h:stat', { size: '5' }),
      'INVALID_PAYLOAD',
      /^h:stat.*result\.size: /,
    )
    expect(error.data.issues).toMatchObject([{ path: ['size'] }])
    await expectFailure(bridge.invoke('h:stat', 5), 'INVALID_PAYLOAD', 'payload: ')
  })

  it.each([[[]], [[{ size: 3 }]]])('ends a stream at its first bad item, before %j', async (rest) => {
    const bridge = await listening({ schemas: { scan: { output: entry } } })
    await joinHelper(bridge, { handlers: { scan: (items) => items.values() } })
    const many = Array.from({ length: 200 }, (_, size) => ({ size }))
    expect(await drain(bridge.stream('h:scan', many))).toEqual(many)
    const seen = []
    const read = async () => {
      for await (const item of bridge.stream('h:scan', [{ size: 1 }, {}, ...rest])) seen.push(item)
    }
    await expectFailure(read, 'INVALID_PAYLOAD', 'item.size: ')
    expect(seen).toEqual([{ size: 1 }])
  })

  it('stops the producer of a bad item', async () => {
    const stopped = deferred()
    function* scan() {
      try {
        for (;;) yield 'no entry'
      } finally {
        stopped.resolve()
      }
    }
    const bridge = await listening({ handlers: { scan }, schemas: { scan: { output: entry } } })
    await Promise.all([expectFailure(drain(bridge.stream('h:scan')), 'INVALID_PAYLOAD'), stopped.promise])
  })

  it("checks the app's answer to a helper, and leaves errors as they are", async () => {
    const bridge = await listening({ schemas: { ask: { output: entry } } })
    bridge.onInvoked('h:ask', (input) => input ?? Promise.reject({ code: 'MINE', message: 'no' }))
    const app = await joinHelper(bridge)
    expect(await app.invoke('ask', { size: 1, secret: 1 })).toEqual({ size: 1 })
    await expectFailure(app.invoke('ask', 1), 'INVALID_PAYLOAD', 'result: ')
    await expectFailure(app.invoke('ask'), 'MINE')
  })

  it('goes by verb in a bare format', async () => {
    const bridge = await listening({ format: 'json', schemas: { invoke: { output: entry } } })
    const raw = await joinRaw(bridge)
    const refused = expectFailure(bridge.invoke('h'), 'INVALID_PAYLOAD', 'result.size')
    await Promise.all([raw.write(frame(RESULT + 1, '{}')), refused])
  })
})

describe('a validator that calls its own endpoint', () => {
  it.each(['input', 'output', 'event'])('works on an %s, and is still overtaken by nothing else', async (part) => {
    const exists = z.string().refine(async (path) => {
      await new Promise(setImmediate)
      return bridge.invoke('h:exists', path)
    })
    const schemas = { exists: z.string(), ...(part === 'event' ? { opened: exists } : { open: { [part]: exists } }) }
    const bridge = await listening({ schemas, timeoutMs: 0 })
    const events = eventsOf(bridge, 'h:opened')
    const app = await joinHelper(bridge, {
      handlers: {
        exists: (path) => path === 'a',
        open: (path) => (void app.send('opened', path), path),
        last: () => 'z',
      },
    })
    const settled = []
    const calls = [bridge.invoke('h:open', 'a'), bridge.invoke('h:open', 'b'), bridge.invoke('h:last')]
    await Promise.all(calls.map((call) => call.catch(({ code }) => code).then((value) => settled.push(value))))
    const refused = part === 'event' ? 'b' : 'INVALID_PAYLOAD'
    expect(settled.toSorted()).toEqual(['a', refused, 'z'].toSorted())
    expect(settled.at(-1)).toBe('z')
    await until(() => events.length > 0)
    expect(events).toEqual(part === 'output' ? ['a', 'b'] : ['a'])
  })
})
