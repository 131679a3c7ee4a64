import { setImmediate as nextTurn } from 'node:timers/promises'
import { describe, expect, it } from 'vitest'
import { Kind, Message } from '../../../src/shared/calls/message.js'
import { Peer } from '../../../src/shared/calls/peer.js'
import { DEFAULT_LIMITS, MiB } from '../../../src/shared/limits.js'
import { Link } from '../../../src/shared/page/link.js'
import { TYPED_CODEC } from '../../../src/shared/values/codec.js'

/** Main's two peers, with one stream between them. Each step gives the counts that the helper was acknowledged in it. */
function relay(ignoresWindow = false) {
  const acks = []
  const write = ({ kind, payload }) => kind === Kind.ack && acks.push(Number(payload))
  const helper = new Peer(1, { write, unsentBytes: 0, ignoresWindow }, { limits: DEFAULT_LIMITS })
  let unread = 0
  const link = new Link({ postMessage: (post) => (unread += post[1]), close() {} }, DEFAULT_LIMITS, TYPED_CODEC)
  const page = new Peer(2, link, { limits: DEFAULT_LIMITS, onCall: (call) => helper.call(call) }, 1)
  page.receive(new Message(Kind.stream, 7, 'frames', ''))
  const step = (act) => (amount) => (act(amount), nextTurn().then(() => acks.splice(0)))
  return {
    helperSends: step((bytes) => helper.receive(new Message(Kind.item, 1, '', [new Uint8Array(bytes)]))),
    loopTakes: step((count) => page.receive(new Message(Kind.ack, 7, '', String(count)))),
    portIsRead: step(() => link.read([unread - (unread = 0), 0], page)),
  }
}

describe('main acknowledges an item that fills the window', () => {
  it('one window ahead of the page, and never twice', async () => {
    const { helperSends, loopTakes } = relay()
    expect(await helperSends(MiB - 1)).toEqual([])
    expect(await helperSends(MiB)).toEqual([2])
    expect(await helperSends(MiB)).toEqual([])
    expect(await loopTakes(1)).toEqual([])
    expect(await loopTakes(2)).toEqual([1])
  })

  it('only once all of it is posted', async () => {
    const { helperSends, portIsRead } = relay()
    expect(await helperSends(3 * MiB)).toEqual([])
    expect(await portIsRead()).toEqual([1])
  })

  it("but not to a brake, which needs the reader's own pace", async () => {
    const { helperSends, loopTakes } = relay(true)
    expect(await helperSends(MiB)).toEqual([])
    expect(await loopTakes(1)).toEqual([1])
  })
})
