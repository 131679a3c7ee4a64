import { getEventListeners } from 'node:events'
import { expect, onTestFinished, test } from 'vitest'
import { BridgeCore } from '../../src/node/bridge/core.js'
import { createCodec } from '../../src/shared/values/codec.js'

function serving(handlers) {
  const core = new BridgeCore({ endpoints: { app: { handlers } } })
  onTestFinished(() => core.close())
  return core.verbs
}

function boom() {
  throw new Error('boom')
}

test('calls that share a signal add one listener, and the last to settle removes it', async () => {
  const { invoke } = serving({ echo: async (value) => value, never: () => new Promise(() => {}) })
  const controller = new AbortController()
  const { signal } = controller
  const many = (channel) => Array.from({ length: 50 }, () => invoke(channel, 1, { signal }).catch(({ code }) => code))
  await Promise.all(many('app:echo'))
  expect(getEventListeners(signal, 'abort')).toHaveLength(0)
  const pending = many('app:never')
  await Promise.all(many('app:echo'))
  expect(getEventListeners(signal, 'abort')).toHaveLength(1)
  controller.abort()
  expect(await Promise.all(pending)).toEqual(Array(50).fill('ABORTED'))
  expect(getEventListeners(signal, 'abort')).toHaveLength(0)
})

test('a call settles though what its handler throws or returns cannot be read', async () => {
  const { proxy, revoke } = Proxy.revocable({}, {})
  revoke()
  const { invoke } = serving({
    getter: () => Promise.reject(Object.defineProperty({}, 'code', { get: boom })),
    revoked: () => Promise.reject(proxy),
    trap: async () => new Proxy({}, { has: boom }),
  })
  const unreadable = { code: 'REMOTE_ERROR', message: expect.stringContaining('unreadable') }
  await expect(invoke('app:getter')).rejects.toMatchObject(unreadable)
  await expect(invoke('app:revoked')).rejects.toMatchObject(unreadable)
  await expect(invoke('app:trap')).rejects.toMatchObject({ message: 'app:trap: boom' })
})

test.for(['typed', 'json'] as const)('in %s, a getter that throws is an invalid payload', (format) => {
  const value = [Object.defineProperty({}, 'field', { get: boom, enumerable: true })]
  expect(() => createCodec(format, 8).encode(value)).toThrow(
    expect.objectContaining({ code: 'INVALID_PAYLOAD', message: 'Cannot encode the value at payload[0].field: boom' }),
  )
})
