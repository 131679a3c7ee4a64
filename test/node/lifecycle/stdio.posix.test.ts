import { describe, expect, it } from 'vitest'
import { stdio } from '../../../src/node/index.js'
import { jsonRpc } from '../../../src/node/protocols/index.js'
import { checkForLeaks } from '../../support/leaks.js'
import { spawning } from '../../support/processes.js'
import { expectFailure } from '../../support/watch.js'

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
