// The shapes that helpers in real apps have, each with a protocol as its app would write it.
import { once } from 'node:events'
import { expect, it } from 'vitest'
import { WebSocket } from 'ws'
import { webSocket } from '../../../src/node/adapters/websocket.js'
import { tcp } from '../../../src/node/index.js'
import { defineProtocol, jsonRpc } from '../../../src/node/protocols/index.js'
import { eventsOf, listening } from '../../support/bridge.js'
import { checkForLeaks, defer } from '../../support/leaks.js'
import { spawning } from '../../support/processes.js'
import { collect, drain, expectFailure, until } from '../../support/watch.js'
import { talking } from './support.js'

checkForLeaks()

async function onWebSocket(protocol) {
  const bridge = await listening({ transport: webSocket({ port: 0 }), protocol })
  const ws = new WebSocket(bridge.address())
  defer(() => ws.terminate())
  const heard = collect(
    (listener) => ws.on('message', listener),
    (data, isBinary) => (isBinary ? data : String(data)),
  )
  await once(ws, 'open')
  return { bridge, ws, next: async () => (await until(() => heard.length > 0), heard.shift()) }
}

it('JSON-RPC with no jsonrpc member, where the helper asks the app before it answers', async () => {
  const { bridge, say, json } = await talking(jsonRpc())
  const started = eventsOf(bridge, 'h:turn/started')
  bridge.onInvoked('h:approve', ({ command }) => command === 'ls')
  const turn = bridge.invoke('h:turn/start', {})
  const { id } = await json()
  await say({ method: 'turn/started', params: { n: 1 } }, { id, method: 'approve', params: { command: 'ls' } })
  expect(await json()).toEqual({ jsonrpc: '2.0', id, result: true })
  await say({ id, result: 'done' })
  expect([await turn, started]).toEqual(['done', [{ n: 1 }]])
})

it('JSON-RPC on TCP, at an address and with a secret that a line on stdout gives', async () => {
  const daemon = `const server = net.createServer((socket) => {
    let isKnown = false
    readline.createInterface(socket).on('line', (line) => {
      const { id, params } = JSON.parse(line)
      isKnown ||= params?.secret === 'sesame'
      socket.write(JSON.stringify({ jsonrpc: '2.0', id, result: isKnown }) + '\\n')
    })
  }).listen(0, '127.0.0.1', () => console.log(JSON.stringify({ secret: 'sesame', port: server.address().port })))`
  let secret
  const bridge = await spawning(
    ['-e', daemon],
    { ready: /^(\{"secret".*\})$/ },
    {
      transport: (line) => (({ secret } = JSON.parse(line)), tcp({ port: JSON.parse(line).port })),
      protocol: jsonRpc(),
      setup: (helper) => helper.invoke('authenticate', { secret }),
    },
  )
  expect(await bridge.invoke('h:isKnown')).toBe(true)
})

it('no IDs, and events by type in both directions', async () => {
  const { bridge, say, json } = await talking(
    defineProtocol({
      encode: (m) => (m.kind === 'event' ? { type: m.name, ...m.value } : undefined),
      decode: ({ type, ...value }) => (type ? { kind: 'event', name: type, value } : undefined),
    }),
  )
  bridge.onReceived('h:persist', ({ models }) => bridge.send('h:need-bodies', { ids: models }))
  await say({ type: 'persist', models: [7] })
  expect(await json()).toEqual({ type: 'need-bodies', ids: [7] })
  await expectFailure(bridge.invoke('h:sync'), 'UNSUPPORTED', 'encode returned undefined')
})

it('a command as an array, where success is an error too', async () => {
  const { bridge, say, json } = await talking(
    defineProtocol({
      encode: (m) => (m.kind === 'call' ? { command: [m.name, ...m.value], request_id: m.id } : undefined),
      decode(v) {
        if (v.event) return { kind: 'event', name: v.event, value: v }
        if (v.error === 'success') return { kind: 'result', id: v.request_id, value: v.data }
        return { kind: 'error', id: v.request_id, error: { message: v.error } }
      },
    }),
  )
  const idle = eventsOf(bridge, 'h:idle')
  const calls = [bridge.invoke('h:get', ['volume']), expectFailure(bridge.invoke('h:get', []), 'REMOTE_ERROR', 'no')]
  expect(await json()).toEqual({ command: ['get', 'volume'], request_id: 1 })
  await say({ event: 'idle' }, { request_id: 2, error: 'no name' }, { request_id: 1, error: 'success', data: 0 })
  expect([(await Promise.all(calls))[0], idle]).toEqual([0, [{ event: 'idle' }]])
})

it('string IDs, a password in each request, string error codes and events by type', async () => {
  const { bridge, say, json } = await talking(
    defineProtocol({
      encode: (m) =>
        m.kind === 'call' ? { id: `${m.id}`, method: m.name, params: m.value, password: 'p' } : undefined,
      decode: (v) =>
        v.type
          ? { kind: 'event', name: v.type, value: v.payload }
          : v.error
            ? { kind: 'error', id: v.id, error: v.error }
            : { kind: 'result', id: v.id, value: v.result },
    }),
  )
  const ready = eventsOf(bridge, 'h:ready')
  const calls = [bridge.invoke('h:a', 1), expectFailure(bridge.invoke('h:b'), 'no_file', 'Gone')]
  expect(await json()).toEqual({ id: '1', method: 'a', params: 1, password: 'p' })
  await say(
    { type: 'ready', payload: 1 },
    { id: '2', error: { code: 'no_file', message: 'Gone' } },
    { id: '1', result: 0 },
  )
  expect([(await Promise.all(calls))[0], ready]).toEqual([0, [1]])
  await expectFailure(bridge.send('h:e'), 'UNSUPPORTED', 'encode returned undefined')
})

it('another wrapper in each direction, with stream items and a cancel, on a WebSocket', async () => {
  const { bridge, ws, next } = await onWebSocket(
    defineProtocol({
      encode: (m) => ({
        wscommand: 'rpc',
        message: m.kind === 'cancel' ? { reqid: m.id, cancel: true } : { reqid: m.id, command: m.name, data: m.value },
      }),
      decode: ({ data: v }) => ({ kind: v.cont ? 'item' : 'result', id: v.resid, value: v.data }),
    }),
  )
  const answer = (data) => ws.send(JSON.stringify({ eventtype: 'rpc', data }))
  const whole = drain(bridge.stream('h:list', 'x'))
  expect(await next()).toBe('{"wscommand":"rpc","message":{"reqid":1,"command":"list","data":"x"}}')
  for (let n = 0; n < 200; n++) answer({ resid: 1, cont: true, data: n })
  answer({ resid: 1 })
  expect(await whole).toEqual([...Array(200).keys()])
  await bridge.stream('h:list').return()
  expect(JSON.parse((await next(), await next())).message).toEqual({ reqid: 2, cancel: true })
})

it('hexadecimal IDs, the outcome inside the data, and long integers', async () => {
  const { bridge, ws, next } = await onWebSocket(
    defineProtocol({
      encode: (m) => ({ command: m.name, data: m.value, request_id: m.id.toString(16).padStart(64, '0') }),
      decode: ({ request_id, data }) =>
        data.success
          ? { kind: 'result', id: parseInt(request_id, 16), value: data }
          : { kind: 'error', id: parseInt(request_id, 16), error: { message: data.error } },
    }),
  )
  const call = bridge.invoke('h:balance', { at: 2n ** 63n })
  const request = await next()
  expect(request).toContain('{"at":9223372036854775808}')
  ws.send(`{"request_id":"${JSON.parse(request).request_id}","data":{"success":true,"mojos":18446744073709551615}}`)
  expect((await call).mojos).toBe(2n ** 64n - 1n)
})

it('opaque JSON behind a u32, in both directions', async () => {
  const { bridge, raw, say } = await talking(
    defineProtocol({
      framing: 'u32le',
      encode: (m) => m.value,
      decode: (value) => ({ kind: 'event', name: 'message', value }),
    }),
    { peers: 'many' },
  )
  bridge.onReceived('h:message', (value, { from }) => bridge.send('h:message', [value], { to: from }))
  await say(Buffer.of(4, 0, 0, 0), '"é"')
  expect(await raw.take(10)).toEqual(Buffer.from('\x06\0\0\0["é"]'))
})

it('a tab between messages, JSON inside a string, and calls from the helper by UUID', async () => {
  const { bridge, say, takeUntil } = await talking(
    defineProtocol({
      framing: { delimiter: '\t' },
      encode: (m) =>
        m.kind === 'call'
          ? { type: 'REQUEST', request: { type: m.name, id: m.id, args: JSON.stringify(m.value) } }
          : m.kind === 'result'
            ? { type: 'RESPONSE', response: { id: m.id, result: JSON.stringify(m.value) } }
            : undefined,
      decode: ({ request: q, response: r }) =>
        q
          ? { kind: 'call', id: q.id, name: q.type, value: JSON.parse(q.args) }
          : { kind: 'result', id: r.id, value: r.result },
    }),
  )
  bridge.onInvoked('h:double', ([n]) => [2 * n])
  await say(
    '{"request":{"type":"nobody","id":"a-1","args":"0"}}\t{"request":{"type":"double","id":"b-2","args":"[4]"}}\t',
  )
  expect(JSON.parse(await takeUntil('\t')).response).toEqual({ id: 'b-2', result: '[8]' })
  expect(bridge.logs).toContainEqual(
    expect.objectContaining({ message: expect.stringContaining('cannot report errors') }),
  )
})

it('an opcode and a length, which the body keeps', async () => {
  const pack = (json) =>
    Buffer.concat([Buffer.from(new Int32Array([1, Buffer.byteLength(json)]).buffer), Buffer.from(json)])
  const { bridge, raw, say } = await talking(
    defineProtocol({
      framing: (buffered) => (buffered.length < 8 ? undefined : 8 + buffered.readInt32LE(4)),
      body: 'bytes',
      encode: (m) => pack(JSON.stringify({ cmd: m.name, args: m.value, nonce: `${m.id}` })),
      decode(body) {
        const v = JSON.parse(body.subarray(8))
        return v.nonce
          ? { kind: 'result', id: v.nonce, value: { ...v.data, body } }
          : { kind: 'event', name: v.evt, value: v.data }
      },
    }),
  )
  const [call, request, answer] = [
    bridge.invoke('h:SET', 1),
    pack('{"cmd":"SET","args":1,"nonce":"1"}'),
    pack('{"nonce":"1","data":{"a":1}}'),
  ]
  expect(await raw.take(request.length)).toEqual(request)
  await say(answer)
  expect(await call).toEqual({ a: 1, body: new Uint8Array(answer) })
})

it('JSON values back to back with no IDs, where a late or unreadable answer still takes its turn', async () => {
  const { bridge, say } = await talking(
    defineProtocol({
      framing: (buffered) => buffered.indexOf('}') + 1 || undefined,
      encode: (m) => (m.kind === 'call' ? { action: m.name } : undefined),
      decode: (value) => ({ kind: 'result', value }),
    }),
  )
  await expectFailure(bridge.invoke('h:first', undefined, { timeoutMs: 1 }), 'TIMEOUT')
  const [second, third] = [expectFailure(bridge.invoke('h:second'), 'INVALID_PAYLOAD'), bridge.invoke('h:third')]
  await say('{"n":1}{"n":NaN}{"n":3}')
  expect([await third, (await second).message]).toEqual([{ n: 3 }, expect.stringContaining('h:second')])
})

it('plain words on lines', async () => {
  const { bridge, say, line, printed } = await talking(
    defineProtocol({
      body: 'text',
      encode: (m) => m.value,
      decode: (line) => (/^[A-Z_]+$/.test(line) ? { kind: 'event', name: line, value: undefined } : undefined),
    }),
  )
  const downs = eventsOf(bridge, 'h:FN_DOWN')
  await say('listening\r\nFN_DOWN\r\n')
  await expect.poll(() => [printed(), downs]).toEqual([['listening'], [undefined]])
  await expectFailure(bridge.send('h:say', 'two\nlines'), 'INVALID_PAYLOAD', 'end it early')
  await expectFailure(bridge.send('h:say', 5), 'INVALID_PAYLOAD', 'returns a string')
  await bridge.send('h:say', 'one')
  expect(await line()).toBe('one')
})

it('lines out and a length in', async () => {
  const framing = { write: 'lines', read: 'u32be' }
  const { bridge, say, line } = await talking(
    defineProtocol({ framing, body: 'text', encode: (m) => m.name, decode: (value) => ({ kind: 'result', value }) }),
  )
  const call = bridge.invoke('h:get')
  expect(await line()).toBe('get')
  await say(Buffer.of(0, 0, 0, 3), 'a\nb')
  expect(await call).toBe('a\nb')
})
