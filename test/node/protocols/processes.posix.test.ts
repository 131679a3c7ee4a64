// Helpers that are processes of their own, on stdio.
import { describe, expect, it } from 'vitest'
import { stdio } from '../../../src/node/index.js'
import { jsonRpc } from '../../../src/node/protocols/index.js'
import { eventsOf } from '../../support/bridge.js'
import { checkForLeaks } from '../../support/leaks.js'
import { spawning, usePrograms } from '../../support/processes.js'
import { expectFailure, range, spin, until } from '../../support/watch.js'

const programs = usePrograms('leaver')

checkForLeaks()

const shell = (script, options = { protocol: jsonRpc() }) =>
  spawning(['-c', script], { command: 'sh', restart: false, stop: { signal: false } }, options)
const printed = (bridge, from = 'stdout') =>
  bridge.logs.filter(({ source }) => source === from).map(({ message }) => message)

describe('a JSON-RPC helper', () => {
  it('has its goodbye logged and its last event delivered after its stdin is closed', async () => {
    const bridge = await shell(`echo hello; cat >/dev/null; echo saving; echo '{"method":"e"}'; printf saved`)
    const heard = eventsOf(bridge, 'h:e')
    await until(() => printed(bridge).length > 0)
    await bridge.close()
    expect([printed(bridge), heard.length, bridge.errors]).toEqual([['hello', 'saving', 'saved'], 1, []])
  })

  it('loses no printed line that still waits for its turn when it is stopped', async () => {
    const bridge = await shell('read go; seq 0 999; cat >/dev/null')
    bridge.onLog(() => spin(0.1))
    await bridge.send('h:go')
    await until(() => printed(bridge).length > 0)
    await bridge.close()
    expect(printed(bridge)).toEqual(range(1000).map(String))
  })

  it('is heard to a last line with no newline, though its child holds stdout', async () => {
    const bridge = await spawning(
      ['-c', `read call; sleep 30 & printf '{"id":1,"result":"last"}'`],
      { command: 'sh', restart: false },
      { protocol: jsonRpc() },
    )
    expect(await bridge.invoke('h:a')).toBe('last')
  })

  it('that dies in the middle of an answer has crashed, and has not answered badly', async () => {
    const bridge = await shell(`read call; printf '{"id":1,"result":"ha'; exit 3`)
    const { data } = await expectFailure(bridge.invoke('h:a'), 'REMOTE_DISCONNECT', 'crashed')
    expect([data.exitCode, bridge.errors.filter(({ code }) => code === 'INVALID_PAYLOAD')]).toEqual([3, []])
  })

  it('that has closed its stdin alone still answers what it has read', async () => {
    const bridge = await shell(`read call; exec <&-; echo deaf; sleep 0.2; echo '{"id":1,"result":1}'`)
    const first = bridge.invoke('h:a')
    await until(() => printed(bridge).length > 0)
    await expectFailure(bridge.send('h:e'), 'REMOTE_DISCONNECT')
    expect(await first).toBe(1)
  })
})

describe('a typed helper', () => {
  it('has what it prints before its hello logged at once, and to the end', async () => {
    const bridge = await shell(`printf '10%%\\r'; cat >/dev/null; printf 'never mind'`, { transport: stdio() })
    await expect.poll(() => printed(bridge)).toEqual(['10%'])
    await bridge.close()
    expect(printed(bridge)).toEqual(['10%', 'never mind'])
  })

  it('in Node may pipe into its stdout', async () => {
    const bridge = await spawning([programs.leaver], {}, { transport: stdio() })
    await bridge.invoke('h:pipe', 3)
    await expect.poll(() => printed(bridge, 'stderr').join('').length).toBe(3_000_000)
  })
})
