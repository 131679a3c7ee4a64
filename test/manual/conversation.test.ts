import { Socket } from 'node:net'
import { expect, test } from 'vitest'
import { createBridge, tcp } from '../../src/node/index.js'
import { checkForLeaks, defer } from '../support/leaks.js'
import { dial, RawPeer } from '../support/raw-peer.js'
import { readManual } from './pages.js'

checkForLeaks()

const frames = Array.from(
  readManual('docs/protocol.md', 'A whole conversation')
    .block('text')
    .matchAll(/^(app|helper): (.+)\n((?: .+\n)+)/gm),
  ([, from, caption, hex]) => ({ from, caption, bytes: Buffer.from(hex.replace(/\s/g, ''), 'hex') }),
)

test("each frame's caption says what its bytes hold", async () => {
  const reader = new RawPeer(new Socket())
  reader.unread = Buffer.concat(frames.map(({ bytes }) => bytes))
  for (const { caption } of frames) {
    const { kind, name, value } = await reader.nextTyped()
    expect([kind, name, value].filter(Boolean).join(' ')).toBe(caption)
  }
  expect(reader.unread).toHaveLength(0)
})

test('the real bridge holds its side of the conversation, byte for byte', async () => {
  const bridge = createBridge({ endpoints: { h: { transport: tcp({ port: 0 }), token: 'abc' } } })
  defer(() => bridge.close())
  const seen = []
  bridge.onError((error) => seen.push(error))
  bridge.onReceived('h:progress', (share) => seen.push(share))
  await bridge.listen()
  const helper = await dial(bridge.address('h'))

  async function playApp() {
    seen.push(await bridge.invoke('h:add', [2, 3]))
    const items = bridge.stream('h:count')
    seen.push((await items.next()).value)
    await items.return()
  }
  async function playHelper() {
    for (const { from, caption, bytes } of frames) {
      if (from === 'helper') await helper.write(bytes)
      else expect((await helper.take(bytes.length)).toString('hex'), caption).toBe(bytes.toString('hex'))
    }
  }
  await Promise.all([playApp(), playHelper()])
  helper.socket.end()
  await helper.closed
  await expect.poll(() => bridge.status('h')).toMatchObject({ state: 'waiting' })
  expect([seen, helper.unread.length]).toEqual([[0.5, 5, 1], 0])
})
