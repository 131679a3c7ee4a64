import { expect, it } from 'vitest'
import { Kind, Message } from '../../../src/shared/calls/message.js'
import { Peer } from '../../../src/shared/calls/peer.js'
import { StreamReader } from '../../../src/shared/calls/stream-reader.js'
import { DEFAULT_LIMITS, MiB } from '../../../src/shared/limits.js'
import { Link } from '../../../src/shared/page/link.js'
import { TYPED_CODEC } from '../../../src/shared/values/codec.js'

it("asks for the next large item before the loop's body has run", async () => {
  const kinds = []
  const port = { postMessage: (batch) => kinds.push(batch[2]), close() {} }
  const peer = new Peer(0, new Link(port, DEFAULT_LIMITS, TYPED_CODEC, 'page'), { limits: DEFAULT_LIMITS })
  const reader = new StreamReader('a:frames', peer)
  reader.call.codec = TYPED_CODEC
  peer.call(reader.call)
  const postedByThen = reader
    .iterator()
    .next()
    .then(() => [...kinds])
  await expect.poll(() => kinds).toEqual([Kind.stream])
  peer.receive(new Message(Kind.item, reader.call.calleeId, '', TYPED_CODEC.encode(new Uint8Array(MiB))))
  expect(await postedByThen).toEqual([Kind.stream, Kind.ack])
})
