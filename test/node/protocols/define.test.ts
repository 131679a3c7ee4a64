import { setImmediate as nextTurn } from 'node:timers/promises'
import { describe, expect, it } from 'vitest'
import { nylonSock } from '../../../src/node/adapters/nylonsock.js'
import { defineProtocol } from '../../../src/node/protocols/index.js'
import { newBridge, stateOf } from '../../support/bridge.js'
import { checkForLeaks } from '../../support/leaks.js'
import { coded, drain, expectFailure, range } from '../../support/watch.js'
import { talking } from './support.js'

checkForLeaks()

const same = (value) => value
/** Its bodies are the messages themselves. */
const plain = (options?) => defineProtocol({ encode: same, decode: same, ...options })
const boom = () => {
  throw new Error('boom')
}

describe("a fault in the app's own functions", () => {
  it.each([boom, async () => boom(), () => ({ f() {} })])('in encode fails that call alone', async (fault) => {
    const { bridge, say, json } = await talking(plain({ encode: (m) => (m.name === 'bad' ? fault() : m) }))
    await expectFailure(bridge.invoke('h:bad'), 'INVALID_PAYLOAD', 'h:bad')
    const call = bridge.invoke('h:good')
    await json()
    await say({ kind: 'result', value: 'ok' })
    expect(await call).toBe('ok')
  })

  it("in encode, for a handler's empty result, fails that call alone", async () => {
    const { bridge, say, json } = await talking(plain({ encode: (m) => m.error ?? m.value.field }))
    bridge.onInvoked('h:nothing', () => {})
    await say({ kind: 'call', id: 1, name: 'nothing' })
    expect([(await json()).code, await stateOf(bridge)]).toEqual(['INVALID_PAYLOAD', 'connected'])
  })

  it('in encode, for a cancel, is reported', async () => {
    const { bridge } = await talking(plain({ encode: (m) => [m.name, ...m.value] }))
    await expectFailure(bridge.invoke('h:a', [], { timeoutMs: 1 }), 'TIMEOUT')
    expect([bridge.errors, await stateOf(bridge)]).toEqual([[coded('INVALID_PAYLOAD', 'encode')], 'connected'])
  })

  it.each([
    [{ decode: boom }, 'boom'],
    [{ decode: async () => boom() }, 'synchronous'],
    [{ decode: () => ({ kind: 'answer' }) }, 'not answer'],
    [{ decode: () => ({ kind: 'event' }) }, 'name'],
    [{ framing: boom }, 'boom'],
    [{ framing: () => 0 }, 'not 0'],
    [{ framing: () => '3' }, 'not string'],
  ])('in reading fails the peer, with the cause: %#', async (options, cause) => {
    const { bridge, say } = await talking(plain(options))
    const calls = [1, 2].map(() => expectFailure(bridge.invoke('h:a'), 'REMOTE_DISCONNECT', cause))
    await Promise.all([...calls, say({})])
    expect(bridge.errors).toEqual([coded('PROTOCOL', cause)])
  })

  it('in decode, for a line that is only a number or null, makes it a log line', async () => {
    const { bridge, say, printed } = await talking(plain({ decode: (v) => v.inner.message }))
    const call = bridge.invoke('h:a')
    await say('null\n42\n', { inner: { message: { kind: 'result', value: 1 } } })
    expect([await call, printed()]).toEqual([1, ['null', '42']])
  })
})

describe('streams', () => {
  const items = (count, size) => range(count).map((n) => ({ kind: 'item', id: 1, value: [n, 'x'.repeat(size)] }))

  it('pause the reading for a slow reader, and lose nothing', async () => {
    const { bridge, say } = await talking(plain(), { maxQueuedBytes: 4_000_000 })
    const stream = bridge.stream('h:s')
    void say(...items(2000, 10_000), { kind: 'result', id: 1 })
    const seen = []
    for await (const [n] of stream) seen.push(await nextTurn(n))
    expect(seen).toEqual(range(2000))
  })

  it('fail with BUSY for a reader that has stopped, and hold up no call', async () => {
    const { bridge, say } = await talking(plain(), { maxQueuedBytes: 4_000_000 })
    const [stream, call] = [bridge.stream('h:s'), bridge.invoke('h:a')]
    void say(...items(1000, 10_000), { kind: 'result', id: 2, value: 'ok' })
    expect(await call).toBe('ok')
    await expectFailure(drain(stream), 'BUSY', 'behind the helper')
  })

  it('keep their items when the helper leaves first', async () => {
    const { bridge, raw, say } = await talking(plain())
    const stream = bridge.stream('h:s')
    await say(...items(500, 1), { kind: 'result', id: 1 })
    await raw.destroy()
    await expect.poll(() => stateOf(bridge)).toBe('waiting')
    expect(await drain(stream)).toHaveLength(500)
  })

  it("of the app's need no acks from the helper", async () => {
    const { bridge, say, json } = await talking(plain())
    bridge.onInvoked('h:count', (to) => range(to).values())
    await say({ kind: 'call', id: 'c', name: 'count', value: 100, stream: true })
    for (const value of range(100)) expect(await json()).toEqual({ kind: 'item', id: 'c', value })
    expect(await json()).toEqual({ kind: 'result', id: 'c' })
  })
})

it('takes several messages from one body, and logs an answer to nothing', async () => {
  const { bridge, say, printed } = await talking(plain())
  const calls = Promise.all([bridge.invoke('h:a'), bridge.invoke('h:b'), bridge.invoke('h:c')])
  await say({ kind: 'result', id: 9 }, [
    { kind: 'result', id: '2', value: 'b' },
    ...['a', 'c'].map((value) => ({ kind: 'result', value })),
  ])
  expect([await calls, printed()]).toEqual([['a', 'b', 'c'], ['{"kind":"result","id":9}']])
})

it('refuses a small value whose shared parts would make a huge body', async () => {
  const { bridge } = await talking(plain())
  await expectFailure(
    bridge.invoke(
      'h:a',
      range(40).reduce((part) => [part, part], ['x']),
    ),
    'TOO_LARGE',
  )
})

it('refuses options that make no sense', async () => {
  for (const options of [{ body: 'xml' }, { decode: undefined }, { cancel: 'lsp' }]) {
    await expectFailure(() => plain(options), 'INVALID_ENDPOINT')
  }
  const endpoint = { transport: nylonSock({ port: 0 }), protocol: plain() }
  await expectFailure(() => newBridge({ h: endpoint }), 'INVALID_ENDPOINT', 'protocol of its own')
})
