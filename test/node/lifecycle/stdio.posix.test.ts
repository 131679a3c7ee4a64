import { describe, expect, it } from 'vitest'
import { stdio } from '../../../src/node/index.js'
import { jsonRpc } from '../../../src/node/protocols/index.js'
import { eventsOf } from '../../support/bridge.js'
import { checkForLeaks } from '../../support/leaks.js'
import { spawning } from '../../support/processes.js'
import { expectFailure, range } from '../../support/watch.js'

const shell = (code, options = { protocol: jsonRpc() }, spawn = {}) =>
  spawning(['-c', code], { command: '/bin/sh', ...spawn }, options)
const ANSWER = `read -r line; echo '{"jsonrpc":"2.0","id":1,"result":5}'`

checkForLeaks()

describe('a helper with no handshake', () => {
  it.each([
    ['JSON-RPC', { protocol: jsonRpc() }, 'h:ask'],
    ['bare', { transport: stdio(), format: 'json' }, 'h'],
  ])(
    '(%s) that complains and exits before it has written anything has failed to start',
    async (_, options, channel) => {
      for (const restart of [false, undefined]) {
        const bridge = await shell('echo "no model file" >&2; exit 2', options, { restart })
        const error = await expectFailure(bridge.invoke(channel, {}), 'HELPER_FAILED', /code 2.*no model file/s)
        expect(error.data).toMatchObject({ exitCode: 2, stderr: 'no model file' })
      }
    },
  )

  it.each([
    ['is killed', 'echo hello >&2; read -r line; kill -9 $$', 'SIGKILL'],
    ['exits in silence', 'read -r line; exit 2', 'code 2'],
  ])('that %s in its first call has crashed', async (_, code, how) => {
    await expectFailure((await shell(code)).invoke('h:ask'), 'REMOTE_DISCONNECT', how)
  })

  it('that has answered before has crashed', async () => {
    const bridge = await shell(`${ANSWER}; read -r line; echo oops >&2; exit 2`)
    expect(await bridge.invoke('h:ask')).toBe(5)
    await expectFailure(bridge.invoke('h:ask'), 'REMOTE_DISCONNECT', 'crashed before it answered')
  })
})

describe('a helper that is being stopped', () => {
  const SAVE = `for n in $(seq 0 999); do echo '{"jsonrpc":"2.0","method":"saved","params":['$n']}'; done; echo bye`
  const stop = { signal: false, timeoutMs: 30_000 }

  it.each([
    ['stop', 'LOCAL_DISCONNECT'],
    ['restart', 'REMOTE_DISCONNECT'],
    ['remove', 'LOCAL_DISCONNECT'],
    ['close', 'LOCAL_DISCONNECT'],
  ])('by %s is heard until it has left, while its calls fail at once', async (step, code) => {
    const bridge = await shell(`${ANSWER}; cat > /dev/null; ${SAVE}`, { protocol: jsonRpc() }, { stop })
    const saved = eventsOf(bridge, 'h:saved')
    await bridge.invoke('h:ask')
    const failed = expectFailure(bridge.invoke('h:hang'), code).then(() => saved.length)
    await bridge[step]('h')
    expect([await failed, saved.flat(), bridge.errors]).toEqual([0, range(1000), []])
    expect(bridge.logs).toContainEqual(expect.objectContaining({ source: 'stdout', message: 'bye' }))
  })

  it('cannot hold up the stop by writing without end', async () => {
    const flood = `${ANSWER}; trap '' TERM; exec yes '{"jsonrpc":"2.0","method":"noise"}'`
    const bridge = await shell(flood, { protocol: jsonRpc() }, { stop: { timeoutMs: 300 } })
    await bridge.invoke('h:ask')
    await bridge.stop('h')
    expect(await bridge.status('h')).toEqual({ state: 'idle', peers: [], restarts: 0 })
  })
})
