import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { errorMessage, Kind, Message } from '../../../src/shared/calls/message.js'
import { IpcError } from '../../../src/shared/errors.js'
import { DEFAULT_LIMITS } from '../../../src/shared/limits.js'
import { Link } from '../../../src/shared/page/link.js'
import { PART_BYTES } from '../../../src/shared/page/transfers.js'
import { TYPED_CODEC } from '../../../src/shared/values/codec.js'
import { PIECE_BYTES, toPieces } from '../../../src/shared/values/payload.js'

/** Two links whose batches are cloned as a port clones them, and wait until `pump` delivers them. */
function pair(limits = DEFAULT_LIMITS, receiverEnd = 'main') {
  const ends = ['main', receiverEnd].map((end) => {
    const [posted, received] = [[], []]
    const link = new Link(
      { postMessage: (batch) => posted.push(structuredClone(batch)), close() {} },
      limits,
      TYPED_CODEC,
      end,
    )
    return { link, posted, received, receive: (message) => received.push(message) }
  })
  async function pump() {
    for (await Promise.resolve(); ends.some(({ posted }) => posted.length > 0); await Promise.resolve()) {
      for (const [from, to] of [ends, ends.toReversed()])
        for (const batch of from.posted.splice(0)) to.link.read(batch, to)
    }
  }
  return { sender: ends[0], receiver: ends[1], pump }
}

const call = (id, channel, payload) => Object.assign(new Message(Kind.call, id, channel, payload), { channel })
const bytesOf = (payload) => Buffer.concat(toPieces(payload))

describe('Link', () => {
  it("delivers any messages whole, and each endpoint's in order", async () => {
    const size = fc.oneof(
      fc.nat(20),
      fc.integer({ min: PIECE_BYTES - 2, max: PIECE_BYTES + 2 }),
      fc.integer({ min: PART_BYTES - 4, max: PART_BYTES + 2 }),
      fc.nat(12 * PIECE_BYTES),
    )
    const payload = fc
      .tuple(size, fc.constantFrom('x', '🎬', 'a🎬', undefined))
      .map(([size, unit]) =>
        unit ? unit.repeat(Math.ceil(size / unit.length)) : [Buffer.alloc(size, 'abc'), Buffer.from([0, 255])],
      )
    await fc.assert(
      fc.asyncProperty(
        fc.array(fc.tuple(fc.constantFrom('a:one', 'a:two', 'b'), payload), { maxLength: 12 }),
        fc.constantFrom('main', 'page'),
        async (plan, end) => {
          const { sender, receiver, pump } = pair(DEFAULT_LIMITS, end)
          const sent = plan.map(([channel, payload], index) => call(index + 1, channel, payload))
          for (const message of sent) sender.link.write(message)
          await pump()
          for (const endpoint of ['a', 'b']) {
            const ids = (messages) => messages.filter(({ name }) => name[0] === endpoint).map(({ id }) => id)
            expect(ids(receiver.received)).toEqual(ids(sent))
          }
          expect(receiver.received).toHaveLength(sent.length)
          for (const { id, payload } of receiver.received)
            expect(bytesOf(payload).equals(bytesOf(sent[id - 1].payload))).toBe(true)
          expect(sender.link.unsentBytes).toBe(0)
        },
      ),
      { seed: 61, numRuns: 40 },
    )
  })

  it('delivers answers that were passed on as they arrived, however they were cut and mixed', async () => {
    const cuts = fc.array(fc.oneof(fc.nat(PIECE_BYTES), fc.constantFrom(0, 1, 65_536, PART_BYTES, 3 * PART_BYTES)), {
      minLength: 8,
      maxLength: 24,
    })
    const answer = fc.record({ cuts, mayFree: fc.boolean(), failsAt: fc.option(fc.nat(23), { freq: 2 }) })
    const noise = Buffer.from(Array.from({ length: 251 }, (_, index) => index))
    await fc.assert(
      fc.asyncProperty(fc.array(answer, { minLength: 1, maxLength: 3 }), fc.nat(9), async (plan, pumpAt) => {
        const { sender, receiver, pump } = pair(DEFAULT_LIMITS, 'page')
        const answers = plan.map((answer, index) => {
          const pieces = answer.cuts.map((size, at) => new Uint8Array(Buffer.alloc(size, noise.subarray(at + index))))
          return { ...answer, id: index + 1, pieces, whole: Buffer.concat(pieces), payload: [] }
        })
        const expected = new Map()
        for (let step = 0; expected.size < answers.length; step++) {
          for (const { id, pieces, whole, payload, mayFree, failsAt } of answers) {
            if (expected.has(id)) continue
            payload.push(pieces[step])
            if (step === failsAt) {
              sender.link.write(errorMessage(Kind.error, id, new IpcError('TIMEOUT', 'late')))
              expected.set(id, 'TIMEOUT')
            } else if (payload.length === pieces.length) {
              sender.link.write(new Message(Kind.result, id, '', payload))
              expected.set(id, true)
            } else sender.link.writeAhead(id, payload, whole.length, mayFree)
          }
          if (step % 10 === pumpAt) await pump()
        }
        await pump()
        const outcome = ({ id, error, payload }) => [id, error?.code ?? bytesOf(payload).equals(answers[id - 1].whole)]
        expect(receiver.received.map(outcome)).toEqual([...expected])
        expect(sender.link.unsentBytes).toBe(0)
        for (const { mayFree, pieces, whole } of answers)
          if (!mayFree) expect(Buffer.concat(pieces).equals(whole)).toBe(true)
      }),
      { seed: 63, numRuns: 40 },
    )
  })

  it('posts each part as one buffer, last in a post of its own', () => {
    const { sender } = pair()
    sender.link.write(call(1, 'b', 'small'))
    sender.link.write(
      call(
        2,
        'a',
        Array.from({ length: 20 }, () => new Uint8Array(60_000)),
      ),
    )
    const sizes = sender.posted.map((post) => post.at(-1).length)
    expect(sizes).toEqual(['small'.length, PART_BYTES, PART_BYTES, 1_200_000 - 2 * PART_BYTES])
  })

  it('posts a burst as one batch, without a timer', async () => {
    const { sender } = pair()
    for (let id = 1; id <= 20; id++) sender.link.write(call(id, 'a', 'x'))
    await Promise.resolve()
    expect(sender.posted).toHaveLength(1)
  })

  it("never posts a view's neighbours", async () => {
    const { sender, receiver, pump } = pair()
    sender.link.write(call(1, 'a', [Buffer.from('secret mine secret').subarray(7, 11)]))
    await pump()
    expect(Buffer.from(receiver.received[0].payload[0].buffer).toString()).toBe('mine')
  })

  it('holds back what the other end has not acknowledged, and counts it', async () => {
    const { sender, receiver, pump } = pair()
    for (let id = 1; id <= 100_000; id++) sender.link.write(call(id, 'a', ''))
    expect(sender.link.unsentBytes).toBeGreaterThan(10_000_000)
    await pump()
    expect([receiver.received.length, sender.link.unsentBytes]).toEqual([100_000, 0])
  })

  it('refuses parts that never finish, once they are past the limits', () => {
    const { receiver } = pair({ ...DEFAULT_LIMITS, maxMessageBytes: 1e6, maxQueuedBytes: 1e6 })
    const flood = () => {
      for (let id = 1; id < 100; id++) receiver.link.read([0, 0, id, 0, new Uint8Array(PIECE_BYTES)], receiver)
    }
    expect(flood).toThrow(expect.objectContaining({ code: 'PROTOCOL' }))
  })

  it.each([
    ['a part is too large', new Uint8Array(PART_BYTES + 1)],
    ['a part is no whole buffer', new Uint8Array(1000).subarray(0, 1)],
    ['a part is no whole buffer', undefined],
  ])('tells a page that %s', (cause, part) => {
    const { receiver } = pair()
    expect(() => receiver.link.read([0, 0, 1, 0, part], receiver)).toThrow(cause)
  })

  it('reads a damaged batch, or throws PROTOCOL', () => {
    const posts = [
      [0, 0, 1, 0, new Uint8Array(2)],
      [0, 0, Kind.call, 1, 'a', 0, -1, [new Uint8Array(2)], Kind.error, 2, 'a', 0, 5, 1],
    ]
    const junk = fc.oneof(
      fc.integer({ min: -2, max: 41 }),
      fc.anything({ withTypedArray: true, withBigInt: true, withMap: true, maxDepth: 2 }),
    )
    const outcomes = new Set()
    fc.assert(
      fc.property(fc.constantFrom(...posts), fc.nat(), junk, (damaged, index, value) => {
        const { receiver } = pair()
        try {
          for (const post of posts)
            receiver.link.read(post === damaged ? post.with(index % post.length, value) : post, receiver)
          outcomes.add('read')
        } catch ({ code }) {
          outcomes.add(code)
        }
      }),
      { seed: 62, numRuns: 3000 },
    )
    expect(outcomes).toEqual(new Set(['read', 'PROTOCOL']))
  })
})
