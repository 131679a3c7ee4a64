import { describe, expect, it, vi } from 'vitest'
import { easyIpc } from '../../src/node/adapters/easyipc.js'
import { nylonSock } from '../../src/node/adapters/nylonsock.js'
import { webSocket } from '../../src/node/adapters/websocket.js'
import { pipe, tcp } from '../../src/node/index.js'
import { dialSocket } from '../../src/node/transports/dial.js'
import { eventsOf, listening } from '../support/bridge.js'
import { checkForLeaks, uniqueName } from '../support/leaks.js'
import { frame, rawServer } from '../support/raw-peer.js'
import { coded, expectFailure, until } from '../support/watch.js'
import { disconnectsOf, freePort, portOf, reaches } from './adapters/support.js'

const onPort = (adapter) => async () => {
  const port = await freePort()
  return (options) => adapter({ port, ...options })
}
const onPipe = async (name = uniqueName()) => pipe.bind(null, name)

checkForLeaks()

describe.each([
  ['pipe', onPipe, 'h'],
  ['tcp', onPort(tcp), 'h'],
  ['webSocket', onPort(webSocket), 'h'],
  ['easyIpc', onPort(easyIpc), 'h:note'],
  ['nylonSock', onPort(nylonSock), 'h:note'],
])('a %s client', (_name, freshPlace, channel) => {
  const client = (at, reconnect) => listening({ transport: at({ role: 'client', reconnect }), format: 'json' })
  const server = (at) => listening({ transport: at({}), format: 'json' })

  it('doubles its delay up to the maximum, gives up at the limit, and dials again on restart', async () => {
    const at = await freshPlace()
    const [onReconnecting, onGiveUp] = [vi.fn(), vi.fn()]
    const bridge = await client(at, { initialDelayMs: 3, maxDelayMs: 10, maxAttempts: 4, onReconnecting, onGiveUp })
    await expectFailure(
      bridge.send(channel, 1),
      'REMOTE_DISCONNECT',
      /Gave up .* after 4 retries: .*(ECONNREFUSED|ENOENT)/,
    )
    expect(onReconnecting.mock.calls.flat()).toEqual([3, 6, 10, 10].map((delayMs, n) => ({ attempt: n + 1, delayMs })))
    expect(onGiveUp.mock.calls).toEqual([[coded('REMOTE_DISCONNECT', 'Gave up')]])
    await reaches(bridge, 'failed')

    await server(at)
    await bridge.restart()
    await reaches(bridge, 'connected')
  })

  it('outlasts its server, counts anew, and delivers what waited', async () => {
    const at = await freshPlace()
    const attempts = []
    const bridge = await client(at, { onReconnecting: ({ attempt }) => attempts.push(attempt) })
    const disconnects = disconnectsOf(bridge)
    await until(() => attempts.length > 1)
    const first = await server(at)
    await Promise.all([reaches(bridge, 'connected'), reaches(first, 'connected')])
    attempts.length = 0
    await first.close()
    await reaches(bridge, 'reconnecting')
    expect(disconnects).toMatchObject([{ peer: 1, reason: 'closed' }])
    await expect.poll(() => attempts[0]).toBe(1)

    const sent = bridge.send(channel, 'waited')
    const heard = eventsOf(await server(at), channel)
    await sent
    await expect.poll(() => heard).toEqual(['waited'])
  })

  it('tries once with reconnect: false', async () => {
    const bridge = await client(await freshPlace(), false)
    await expectFailure(bridge.send(channel, 1), 'REMOTE_DISCONNECT', 'after 0 retries')
  })

  it('closes in the middle of a long delay, and reports a listener that throws', async () => {
    const onReconnecting = () => Promise.reject(new Error('oops'))
    const bridge = await client(await freshPlace(), { initialDelayMs: 600_000, onReconnecting })
    await expect.poll(() => bridge.errors).toEqual([coded('REMOTE_ERROR', 'oops')])
    await bridge.close()
  })

  it('refuses options that make no sense', async () => {
    const at = await freshPlace()
    await expectFailure(client(at, { maxAtempts: 1 }), 'INVALID_ENDPOINT', 'no option "maxAtempts"')
    await expectFailure(client(at, { initialDelayMs: 0 }), 'INVALID_ENDPOINT', 'initialDelayMs')
  })
})

it.each([
  ['an orderly end', (raw) => raw.socket.end(), { reason: 'closed' }],
  ['a reset', (raw) => raw.socket.resetAndDestroy(), { reason: 'dropped', message: 'read ECONNRESET' }],
  ['half a frame', (raw) => raw.socket.end(frame(0, 'text').subarray(0, 9)), { reason: 'dropped' }],
])('tells %s on TCP', async (_what, end, ending) => {
  const { address, peers } = await rawServer()
  const bridge = await listening({ transport: tcp({ port: portOf(address), role: 'client' }), format: 'text' })
  const disconnects = disconnectsOf(bridge)
  await reaches(bridge, 'connected')
  await until(() => peers[0])
  end(peers[0])
  await expect.poll(() => disconnects).toMatchObject([ending])
})

// Linux connects such a socket to itself. Other systems may refuse it.
it('does not take a connection to itself for the server', async () => {
  const port = await freePort()
  const speak = vi.fn((socket) => socket.destroy())
  const options = { host: '127.0.0.1', port, localAddress: '127.0.0.1', localPort: port }
  await expect(dialSocket(options, new AbortController().signal, speak)).rejects.toThrow()
  expect(speak).not.toHaveBeenCalled()
})
