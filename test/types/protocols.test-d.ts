import { describe, expectTypeOf, it } from 'vitest'
import { webSocket } from '../../src/node/adapters/websocket.js'
import { createBridge, pipe, stdio } from '../../src/node/index.js'
import { defineProtocol, jsonRpc, type Message } from '../../src/node/protocols/index.js'

interface Contract {
  lsp: {
    calls: { 'textDocument/hover'(input: { line: number }): string | null }
    events: { 'textDocument/publishDiagnostics': { uri: string } }
  }
  downloads: { calls: { 'aria2.addUri'(input: [uris: string[]]): string } }
  player: { calls: { get_property(input: [name: string]): unknown } }
  mine: { calls: { size(path: string): number } }
}

interface Mpv {
  event?: string
  error: string
  request_id: number
  data?: unknown
}

describe('an endpoint with a protocol', () => {
  it('is typed by the contract', () => {
    const bridge = createBridge<Contract>({
      endpoints: {
        lsp: { spawn: { command: 'clangd' }, protocol: jsonRpc({ framing: 'content-length', cancel: 'lsp' }) },
        downloads: { transport: webSocket({ role: 'client', url: '' }), protocol: jsonRpc() },
        player: {
          transport: pipe({ path: '', role: 'client' }),
          protocol: defineProtocol<Mpv, unknown[]>({
            encode: (m) => (m.kind === 'call' ? { command: [m.name, ...m.value], request_id: m.id } : undefined),
            decode: (v) =>
              v.event
                ? { kind: 'event', name: v.event, value: v }
                : v.error === 'success'
                  ? { kind: 'result', id: v.request_id, value: v.data }
                  : { kind: 'error', id: v.request_id, error: { message: v.error } },
          }),
        },
        mine: { spawn: { command: '' }, transport: stdio() },
      },
    })
    expectTypeOf(bridge.invoke('lsp:textDocument/hover', { line: 1 })).resolves.toEqualTypeOf<string | null>()
    expectTypeOf(bridge.invoke('downloads:aria2.addUri', [['a']])).resolves.toBeString()
    bridge.onReceived('lsp:textDocument/publishDiagnostics', ({ uri }) => expectTypeOf(uri).toBeString())
    // @ts-expect-error another payload
    void bridge.invoke('player:get_property', 'volume')
  })

  it('refuses options that do not exist', () => {
    // @ts-expect-error no such framing
    jsonRpc({ framing: 'ndjson' })
    // @ts-expect-error whose cancel?
    jsonRpc({ cancel: true })
    // @ts-expect-error it has to be called
    createBridge({ endpoints: { a: { spawn: { command: '' }, protocol: jsonRpc } } })
  })
})

describe('defineProtocol', () => {
  it("gives encode the app's own IDs as numbers", () => {
    defineProtocol<Mpv>({
      encode: (m) => (m.kind === 'call' || m.kind === 'cancel' ? { id: m.id.toString(16) } : undefined),
      decode: (v) => [{ kind: 'item', value: v.data }],
    })
    defineProtocol({
      encode: (m: Message) => m,
      decode(v) {
        expectTypeOf(v).toBeUnknown()
        return undefined
      },
    })
  })

  it('takes the types from annotations too', () => {
    defineProtocol({
      encode: (m: Message<string[]>) => (m.kind === 'call' ? [m.name, ...m.value] : undefined),
      decode: (v: Mpv) => ({ kind: 'result', id: v.request_id, value: v.data }),
    })
  })

  it('types both functions by the body', () => {
    defineProtocol({
      body: 'text',
      encode: (m) => (m.kind === 'event' ? m.name : undefined),
      decode: (line) => ({ kind: 'event', name: line.trim(), value: undefined }),
    })
    defineProtocol({
      body: 'bytes',
      framing: { read: (buffered) => buffered.readInt32LE(4) + 8, write: { delimiter: '\t' } },
      encode: () => new Uint8Array(),
      decode: (body) => ({ kind: 'result', value: body.readInt32LE(0) }),
    })
    // @ts-expect-error a text body is a string
    defineProtocol({ body: 'text', encode: () => ({}), decode: () => undefined })
    // @ts-expect-error an event has a name
    defineProtocol({ encode: () => 1, decode: () => ({ kind: 'event', value: 1 }) })
    // @ts-expect-error decode is synchronous
    defineProtocol({ encode: () => 1, decode: async () => undefined })
  })
})
