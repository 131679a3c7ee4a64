import { connect } from 'node:net'
import { describe, expect, it } from 'vitest'
import * as vscode from 'vscode-jsonrpc/node'
import { z } from 'zod'
import { IpcError, pipe } from '../../../src/node/index.js'
import { jsonRpc } from '../../../src/node/protocols/index.js'
import { Call } from '../../../src/shared/calls/call.js'
import { Kind } from '../../../src/shared/calls/message.js'
import { eventsOf, listening, newBridge } from '../../support/bridge.js'
import { checkForLeaks, defer, uniqueName } from '../../support/leaks.js'
import { pipePath } from '../../support/raw-peer.js'
import { coded, collect, deferred, drain, expectFailure, never, until } from '../../support/watch.js'
import { rpc, talking } from './support.js'

checkForLeaks()

const failed = (code, id = null) => rpc({ id, error: { code, message: expect.any(String) } })

describe("the specification's examples, from the helper", () => {
  it.each([
    ['positional params', rpc({ method: 'subtract', params: [42, 23], id: 1 }), rpc({ result: 19, id: 1 })],
    [
      'named params',
      rpc({ method: 'subtract', params: { subtrahend: 23, minuend: 42 }, id: 3 }),
      rpc({ result: 19, id: 3 }),
    ],
    ['a notification', rpc({ method: 'update', params: [1, 2, 3, 4, 5] }), undefined],
    ['a notification that nobody hears', rpc({ method: 'foobar' }), undefined],
    ['a method that does not exist', rpc({ method: 'foobar', id: '1' }), failed(-32601, '1')],
    ['invalid JSON', '{"jsonrpc": "2.0", "method": "foobar, "params": "bar", "baz]\n', failed(-32700)],
    ['an invalid request', rpc({ method: 1, params: 'bar' }), failed(-32600)],
    [
      'a batch of invalid JSON',
      '[{"jsonrpc": "2.0", "method": "sum", "params": [1], "id": "1"},{"jsonrpc": "2.0", "method"]\n',
      failed(-32700),
    ],
    ['an empty batch', [], failed(-32600)],
    ['an invalid batch', [1, 2, 3], [failed(-32600), failed(-32600), failed(-32600)]],
    ['a batch of notifications', [rpc({ method: 'update', params: [1] }), rpc({ method: 'update' })], undefined],
    [
      'a mixed batch',
      [
        rpc({ method: 'subtract', params: [7, 1], id: '1' }),
        rpc({ method: 'update', params: [7] }),
        { foo: 'boo' },
        rpc({ method: 'foo.get', params: { name: 'myself' }, id: '5' }),
      ],
      [failed(-32600), rpc({ result: 6, id: '1' }), failed(-32601, '5')],
    ],
    ['a null ID', rpc({ method: 'subtract', params: [2, 1], id: null }), rpc({ result: 1, id: null })],
    ['no jsonrpc member', { method: 'subtract', params: [2, 1], id: 0 }, rpc({ result: 1, id: 0 })],
  ])('%s', async (_title, request, answer) => {
    const { bridge, say, json } = await talking(jsonRpc())
    bridge.onInvoked('h:subtract', (p) => (Array.isArray(p) ? p[0] - p[1] : p.minuend - p.subtrahend))
    bridge.onInvoked('h:end', () => {})
    await say(request, rpc({ method: 'end', id: 'end' }))
    if (answer) expect(await json()).toEqual(answer)
    expect(await json()).toEqual(rpc({ id: 'end', result: null }))
  })
})

describe('jsonRpc', () => {
  it('writes strict requests, numbered from 1, and takes answers in any order and spelling', async () => {
    const { bridge, say, line } = await talking(jsonRpc())
    const calls = [bridge.invoke('h:a', [1]), bridge.invoke('h:b/c', { n: 2n ** 60n }), bridge.invoke('h:d')]
    bridge.send('h:note', { text: 'a\nb' })
    expect([await line(), await line(), await line(), await line()]).toEqual([
      '{"jsonrpc":"2.0","id":1,"method":"a","params":[1]}',
      '{"jsonrpc":"2.0","id":2,"method":"b/c","params":{"n":1152921504606846976}}',
      '{"jsonrpc":"2.0","id":3,"method":"d"}',
      '{"jsonrpc":"2.0","method":"note","params":{"text":"a\\nb"}}',
    ])
    await say(
      [rpc({ id: '3', result: null }), { id: 1, result: false, error: null }],
      '{"id":2,"result":9007199254740993}\n',
    )
    expect(await Promise.all(calls)).toEqual([false, 9007199254740993n, null])
  })

  it('refuses what JSON-RPC cannot say, and writes nothing', async () => {
    const { bridge, json } = await talking(jsonRpc())
    await expectFailure(bridge.invoke('h:a', 5), 'INVALID_PAYLOAD', '[value]')
    await expectFailure(drain(bridge.stream('h:a')), 'UNSUPPORTED')
    await bridge.send('h:first')
    expect(await json()).toEqual(rpc({ method: 'first' }))
  })

  it.each([
    [-32601, 'UNKNOWN_CHANNEL'],
    [-32602, 'INVALID_PAYLOAD'],
    [7, 'REMOTE_ERROR'],
  ])('turns the error %i into %s', async (code, ours) => {
    const { bridge, say } = await talking(jsonRpc())
    const call = bridge.invoke('h:a')
    await say(rpc({ id: 1, error: { code, message: 'No', data: [1] } }))
    expect((await expectFailure(call, ours, 'No')).data).toEqual({ code, data: [1] })
  })

  it.each([
    [
      { code: 42, message: 'm', data: [1] },
      { code: 42, message: 'm', data: [1] },
    ],
    [new IpcError('NOT_FOUND', 'm', 1), { code: -32000, message: 'm', data: { code: 'NOT_FOUND', data: 1 } }],
    [new Error('m'), { code: -32603, message: 'm' }],
    [
      { code: 42, message: 'm', data: () => {} },
      { code: 42, message: 'm' },
    ],
  ])('answers a throw of %j with an integer code', async (thrown, error) => {
    const { bridge, say, json } = await talking(jsonRpc())
    bridge.onInvoked('h:a', () => Promise.reject(thrown))
    await say(rpc({ id: 1, method: 'a' }))
    expect(await json()).toEqual(rpc({ id: 1, error }))
  })

  it("gives back the helper's IDs untouched, also one that it uses twice", async () => {
    const { bridge, say, line } = await talking(jsonRpc())
    bridge.onInvoked('h:a', async ([n]) => n)
    const ids = ['"7"', '7', '7', '1.5', '12345678901234567890']
    await say(...ids.map((id, n) => `{"id":${id},"method":"a","params":[${n}]}\n`))
    for (const [n, id] of ids.entries()) expect(await line()).toBe(`{"jsonrpc":"2.0","id":${id},"result":${n}}`)
  })

  it("lets no text of a page's out of its params, and no member of a helper's into its result", async () => {
    const { bridge, say, json } = await talking(jsonRpc())
    const forged = deferred()
    const call = new Call(Kind.call, 'h:a', { id: 1, document: 1 }, { reject: (_call, error) => forged.resolve(error) })
    call.payload = '{},"method":"other","x":{}'
    bridge.core.dispatch(call, () => {})
    expect(await forged.promise).toEqual(coded('INVALID_PAYLOAD', 'not JSON'))
    const honest = bridge.invoke('h:b', {})
    await say(`{"id":${(await json()).id},"result":{"a":1},"extra":{"b":2}}\n`)
    expect(await honest).toEqual({ a: 1 })
  })

  it('reports an error with a null ID, and gives it to no call', async () => {
    const { bridge, say } = await talking(jsonRpc())
    const call = bridge.invoke('h:a')
    await say(rpc({ id: null, error: { code: -32700, message: 'Parse error' } }), rpc({ id: 1, result: 1 }))
    expect([await call, bridge.errors]).toEqual([1, [coded('REMOTE_ERROR', 'Parse error')]])
  })

  it.each([
    ['lsp', (id) => rpc({ method: '$/cancelRequest', params: { id } }), [failed(-32800, 'x')]],
    ['mcp', (requestId) => rpc({ method: 'notifications/cancelled', params: { requestId } }), []],
  ])('cancels in both directions as %s does', async (cancel, notice, answers) => {
    const { bridge, say, json } = await talking(jsonRpc({ cancel }))
    await expectFailure(bridge.invoke('h:slow', undefined, { timeoutMs: 1 }), 'TIMEOUT')
    expect([(await json()).id, await json()]).toEqual([1, notice(1)])
    const signals = collect((handler) => bridge.onInvoked('h:wait', (_, { signal }) => (handler(signal), never())))
    await say(rpc({ id: 1, result: 'late' }), rpc({ id: 'x', method: 'wait' }))
    await until(() => signals.length === 1)
    await say(notice('x'))
    await until(() => signals[0].aborted)
    await bridge.send('h:end')
    for (const answer of [...answers, rpc({ method: 'end' })]) expect(await json()).toEqual(answer)
  })

  it('has schemas, retain, traces and limits as any endpoint', async () => {
    const options = { schemas: { a: z.object({ n: z.number() }) }, retain: ['state'], maxMessageBytes: 200 }
    const { bridge, say, json } = await talking(jsonRpc(), options)
    const traces = collect(bridge.onTrace)
    await expectFailure(bridge.invoke('h:a', { n: '1' }), 'INVALID_PAYLOAD')
    await expectFailure(bridge.invoke('h:b', ['x'.repeat(180)]), 'TOO_LARGE')
    const call = bridge.invoke('h:a', { n: 1, stripped: true })
    const { id, params } = await json()
    await say(rpc({ method: 'state', params: ['on'] }), rpc({ id, result: params }))
    expect(await call).toEqual({ n: 1 })
    const late = eventsOf(bridge, 'h:state')
    await expect.poll(() => late).toEqual([['on']])
    expect(traces.at(-1)).toMatchObject({ channel: 'h:a', peerPromiseId: id, outcome: 'ok' })
  })

  it('refuses options that make no sense', async () => {
    for (const options of [
      { cancel: true },
      { framing: 'crlf' },
      { framing: { delimiter: '' } },
      { framing: { read: 'lines' } },
      { body: 'text' },
    ]) {
      await expectFailure(() => jsonRpc(options), 'INVALID_ENDPOINT')
    }
    await expectFailure(
      () => newBridge({ h: { transport: pipe('x'), protocol: jsonRpc } }),
      'INVALID_ENDPOINT',
      'jsonRpc()',
    )
  })
})

it('vscode-jsonrpc is a peer in both directions, with errors and cancels', async () => {
  const protocol = jsonRpc({ framing: 'content-length', cancel: 'lsp' })
  const bridge = await listening({ transport: pipe(uniqueName()), protocol })
  const socket = connect(pipePath(bridge.address()))
  const theirs = vscode.createMessageConnection(
    new vscode.SocketMessageReader(socket),
    new vscode.SocketMessageWriter(socket),
  )
  defer(() => (theirs.dispose(), socket.destroy()))
  const [started, cancelled, aborted] = [deferred(), deferred(), deferred()]
  theirs.onRequest('echo', (params) => params)
  theirs.onRequest('fail', () => new vscode.ResponseError(3, 'No', 'why'))
  theirs.onRequest('wait', (token) => (token.onCancellationRequested(cancelled.resolve), started.resolve(), never()))
  theirs.onNotification('ping', (params) => theirs.sendNotification('pong', params))
  theirs.listen()
  const pongs = eventsOf(bridge, 'h:pong')
  bridge.send('h:ping', { n: 1 })
  expect(await bridge.invoke('h:echo', { text: '語🎬' })).toEqual({ text: '語🎬' })
  expect((await expectFailure(bridge.invoke('h:fail'), 'REMOTE_ERROR', 'No')).data).toEqual({ code: 3, data: 'why' })
  await expectFailure(bridge.invoke('h:missing'), 'UNKNOWN_CHANNEL')
  const controller = new AbortController()
  const waiting = expectFailure(bridge.invoke('h:wait', undefined, { signal: controller.signal }), 'ABORTED')
  await started.promise.then(() => controller.abort())
  await Promise.all([waiting, cancelled.promise])
  expect(pongs).toEqual([{ n: 1 }])

  const source = new vscode.CancellationTokenSource()
  bridge.onInvoked('h:add', ([a, b]) => a + b)
  bridge.onInvoked('h:wait', (_, { signal }) => ((signal.onabort = aborted.resolve), source.cancel(), never()))
  expect(await theirs.sendRequest('add', 2, 3)).toBe(5)
  await expect(theirs.sendRequest('nothing')).rejects.toMatchObject({ code: -32601 })
  await expect(theirs.sendRequest('wait', source.token)).rejects.toMatchObject({ code: -32800 })
  await aborted.promise
})
