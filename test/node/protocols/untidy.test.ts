import { describe, expect, it } from 'vitest'
import { jsonRpc } from '../../../src/node/protocols/index.js'
import { eventsOf, stateOf } from '../../support/bridge.js'
import { checkForLeaks } from '../../support/leaks.js'
import { coded, expectFailure, range, until } from '../../support/watch.js'
import { writeByteByByte } from '../adapters/support.js'
import { rpc, talking } from './support.js'

checkForLeaks()

const answer = (id, result) => JSON.stringify(rpc({ id, result }))
const latin1 = (text) => Buffer.from(text, 'latin1')
const NOISE = [
  'Starting v1.2',
  'INFO: ready',
  '[INFO] ready',
  '{"level":"info","msg":"hello"}',
  '{"level":"error","id":1,"error":"boom"}',
  '{"method":"GET","path":"/"}',
  "{'python': None}",
  '42',
  'null',
]

describe('on lines', () => {
  it('logs what is no message, and stays connected', async () => {
    const { bridge, say, printed, raw } = await talking(jsonRpc())
    const call = bridge.invoke('h:a')
    await say(...['', ...NOISE].map((line) => `${line}\r\n`), latin1('caf\xe9\n'), `${answer(1, 'ok')}\n`)
    expect([await call, printed(), bridge.errors]).toEqual(['ok', ['', ...NOISE, 'caf\ufffd'], []])
    expect(raw.unread.toString().split('\n')).toHaveLength(2)
  })

  it('logs a printed list, and does not refuse each of its members', async () => {
    const { bridge, say, printed, line } = await talking(jsonRpc())
    await say(range(1000))
    await until(() => printed().length === 1)
    await bridge.send('h:next')
    expect([printed(), await line()]).toEqual([[JSON.stringify(range(1000))], '{"jsonrpc":"2.0","method":"next"}'])
  })

  it('reads a byte-order mark, CRLF, split characters and a last line with no newline', async () => {
    const { bridge, raw } = await talking(jsonRpc())
    const calls = Promise.all([bridge.invoke('h:a'), bridge.invoke('h:b')])
    await writeByteByByte(raw, Buffer.from(`\ufeff${answer(1, '語🎬')}\r\n${answer(2, 'last')}`))
    raw.socket.end()
    expect(await calls).toEqual(['語🎬', 'last'])
  })

  it.each([
    ['NaN', '{"jsonrpc":"2.0","result":{"id":2,"x":NaN},"id":1}', 'NaN'],
    ['-Infinity', '{"id":1,"result":[-Infinity]}', 'not JSON'],
    ['1.#INF', '{"result":[-1.#INF00,None,"\\"nan"],"id":1,"more":nan(ind)}', 'not JSON'],
    ['a code page', latin1('{"id":1,"result":"caf\xe9"}'), 'UTF-8'],
    ['Shift JIS', latin1('{"result":"\x95\x5c","id":1}'), 'UTF-8'],
    ['a raw tab', '{"result":"a\tb","id":1}', 'not JSON'],
    ['a missing brace', '{"jsonrpc":"2.0","id":1,"result":{"a":1}', 'not JSON'],
    ['too much nesting', `{"id":1,"result":${'['.repeat(300)}${']'.repeat(300)}}`, 'nests deeper'],
  ])('fails the call whose answer has %s, and no other', async (_what, line, cause) => {
    const { bridge, say } = await talking(jsonRpc())
    const [bad, good] = [expectFailure(bridge.invoke('h:a'), 'INVALID_PAYLOAD', cause), bridge.invoke('h:b')]
    await say(line, '\n', `${answer(2, 'ok')}\n`)
    expect([(await bad).message, await good, bridge.errors]).toEqual([expect.stringContaining('h:a'), 'ok', []])
  })

  it('reports an event that cannot be read, and refuses such a call', async () => {
    const { bridge, say, json } = await talking(jsonRpc())
    const heard = eventsOf(bridge, 'h:e')
    await say('{"method":"e","params":[NaN]}\n', '{"result":\n', '{"id":"x","method":"e","params":[NaN]}\n')
    expect(await json()).toMatchObject({ id: 'x', error: { code: -32602 } })
    await expect.poll(() => bridge.errors).toEqual(Array(3).fill(coded('INVALID_PAYLOAD', 'not JSON')))
    expect(heard).toEqual([])
  })

  it('suggests flushing when nothing comes, and says so when half a message has', async () => {
    const { bridge, say, printed } = await talking(jsonRpc())
    await expectFailure(bridge.invoke('h:a', undefined, { timeoutMs: 1 }), 'TIMEOUT', 'flush')
    await say('banner\n{"id":1')
    await until(() => printed().length === 1)
    await expectFailure(bridge.invoke('h:a', undefined, { timeoutMs: 1 }), 'TIMEOUT', /7 bytes.*flush/)
  })
})

it.each([
  ['lines', '10%\r100%\r', '\r\n', ['10%', '100%']],
  [{ delimiter: '\t' }, 'Starting\r\n{"level":"info"}\n', '\t', ['Starting', '{"level":"info"}']],
])('logs the lines that precede a message in its body, on %j', async (framing, before, end, lines) => {
  const { bridge, say, printed } = await talking(jsonRpc({ framing }))
  const call = bridge.invoke('h:a')
  await say(before + answer(1, 'ok') + end)
  expect([await call, printed(), bridge.errors]).toEqual(['ok', lines, []])
})

describe('with content-length', () => {
  const framed = (body, head = 'Content-Length: ') => `${head}${Buffer.byteLength(body)}\r\n\r\n${body}`

  it('reads headers in any case and order, and logs what lies between messages', async () => {
    const { bridge, raw, printed } = await talking(jsonRpc({ framing: 'content-length' }))
    const calls = Promise.all([1, 2, 3, 4].map(() => bridge.invoke('h:a')))
    const third = answer(3, 3)
    const text = [
      framed(answer(1, '語'), '\ufeffcontent-length:'),
      `\n${NOISE.join('\n')}\nsent Content-Length: 5\nnext\n`,
      framed(answer(2, 2), 'Content-Type: application/json\r\nCONTENT-LENGTH:  '),
      `Content-Length: ${third.length}\nDate: today\n\n${third}`,
      framed(answer(4, 4), '10%Content-Length: '),
    ]
    await writeByteByByte(raw, Buffer.from(text.join('')))
    expect([await calls, printed()]).toEqual([
      ['語', 2, 3, 4],
      [...NOISE, 'sent ', 'Content-Length: 5', 'next', '10%'],
    ])
  })

  it('drops a peer whose length is no number', async () => {
    const { bridge, say, raw } = await talking(jsonRpc({ framing: 'content-length' }))
    await say('Content-Length: -1\r\n\r\n')
    await raw.closed
    expect(bridge.errors).toEqual([coded('PROTOCOL', 'gives no size')])
  })
})

it.each([
  ['lines', Buffer.from('\ufeff{"id":1}\r\n', 'utf16le')],
  ['lines', Buffer.from('{"id":1}\r\n', 'utf16le')],
  ['lines', Buffer.from('{"id":1}\r\n', 'utf16le').swap16()],
  ['content-length', Buffer.from('Content-Length: 2\r\n\r\n{}', 'utf16le')],
])('names UTF-16 on %s', async (framing, bytes) => {
  const { bridge, say } = await talking(jsonRpc({ framing }))
  await Promise.all([expectFailure(bridge.invoke('h:a'), 'INVALID_PAYLOAD', 'UTF-16'), say(bytes)])
  await expect.poll(() => bridge.errors).toEqual([coded('INVALID_PAYLOAD', 'UTF-16')])
})

it.each([
  ['lines', 'x'.repeat(1002)],
  ['content-length', 'Content-Length: 1001\r\n\r\n'],
  ['content-length', 'x'.repeat(2000)],
  ['u32be', Buffer.of(0, 0, 3, 233)],
  [{ delimiter: '\t' }, 'x'.repeat(1001)],
  [() => undefined, 'x'.repeat(1001)],
])('ends at the limit on %s, without waiting for the rest', async (framing, start) => {
  const { bridge, say } = await talking(jsonRpc({ framing }), { maxMessageBytes: 1000 })
  await Promise.all([expectFailure(bridge.invoke('h:a'), 'TOO_LARGE', 'maxMessageBytes'), say(start)])
  await expect.poll(() => bridge.errors).toEqual([coded('TOO_LARGE')])
  expect(await stateOf(bridge)).toBe('waiting')
})
