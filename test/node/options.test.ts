import { describe, expect, it } from 'vitest'
import { BridgeCore } from '../../src/node/bridge/core.js'
import { newServerConnection, pipe } from '../../src/node/index.js'
import { listening } from '../support/bridge.js'
import { checkForLeaks } from '../support/leaks.js'
import { expectFailure } from '../support/watch.js'

const transport = pipe('never-opened')
const spawn = (options) => ({ spawn: { command: 'never-started', ...options } })

checkForLeaks()

describe('a bridge refuses', () => {
  it.each([
    [undefined, 'needs { endpoints }'],
    [{ endpoints: {}, timeout: 5 }, 'no option "timeout"'],
    [{ endpoints: {}, maxMessageBytes: 0 }, 'maxMessageBytes must be a number of 1 or more'],
    [{ endpoints: { '': { transport } } }, '1 to 128'],
    [{ endpoints: { 'a:b': { transport } } }, 'neither ":" nor "*"'],
  ])('options %#: $1', (options, cause) => expectFailure(() => new BridgeCore(options), 'INVALID_ENDPOINT', cause))

  it.each([
    ['must be an object', null],
    ['needs spawn, transport or handlers', {}],
    ['no option "shemas"', { transport, shemas: {} }],
    ['pipe(), tcp(), stdio() or an adapter', { transport: 'name' }],
    ['not xml', { transport, format: 'xml' }],
    ['not all', { transport, peers: 'all' }],
    ['timeoutMs must be', { transport, timeoutMs: NaN }],
    ['token must be', { transport, token: '' }],
    ['Only the typed format', { transport, format: 'text', token: 'secret' }],
    ['encrypt and decrypt', { transport, encryption: 'key' }],
    ['list of event names', { transport, retain: 'level' }],
    ['list of event names', { transport, retain: true }],
    ['list of event names', { transport, retain: [1] }],
    ['retain: true', { transport, format: 'json', retain: ['level'] }],
    ['schemas.a is no Standard Schema', { transport, schemas: { a: () => true } }],
    ['schemas is an object', { transport, schemas: () => true }],
    ['waitForFirstMessage is true or false', { transport, waitForFirstMessage: 1 }],
    ['no option "size"', { transport, format: 'json', schemas: { size: {} } }],
    ['cannot have transport', { transport, handlers: {} }],
    ['typed format', { handlers: {}, format: 'json' }],
    ['"a" is no function', { handlers: { a: 1 } }],
    ['plain object', { handlers: new (class Service {})() }],
    ['{ command } or { script }', { spawn: 'helper' }],
    ['either a command or a script', { spawn: {} }],
    ['either a command or a script', spawn({ script: 'too' })],
    ['no option "shell"', spawn({ shell: true })],
    ['array of strings', spawn({ args: '--one --two' })],
    ['spawn.env is an object', spawn({ env: 'A=1' })],
    ['spawn.env is an object', spawn({ env: ['A=1'] })],
    ['spawn.cwd must be a string', spawn({ cwd: 1 })],
    ['startTimeoutMs must be', spawn({ startTimeoutMs: 0 })],
    ['no option "attempts"', spawn({ restart: { attempts: 1 } })],
    ['maxAttempts must be', spawn({ restart: { maxAttempts: -1 } })],
    ['no option "interval"', spawn({ heartbeat: { interval: 1 } })],
    ['takes an object of options, not null', spawn({ heartbeat: null })],
    ['misses must be a number of 2 or more', spawn({ heartbeat: { misses: 1 } })],
  ])('an endpoint, by name: %s', async (cause, options) => {
    const error = await expectFailure(() => new BridgeCore({ endpoints: { disk: options } }), 'INVALID_ENDPOINT', cause)
    expect(error.message).toMatch(/^disk: /)
  })

  it.each([
    [{ timeoutMs: -1 }, 'INVALID_PAYLOAD', 'timeoutMs'],
    [{ timeoutMs: '5' }, 'INVALID_PAYLOAD', 'timeoutMs'],
    [{ to: 0 }, 'INVALID_PAYLOAD', '"to"'],
    [{ signal: {} }, 'UNSUPPORTED', 'AbortSignal'],
  ])('a call with %j', async (options, code, cause) => {
    const bridge = await listening({ handlers: { a: () => 1 } })
    await expectFailure(bridge.invoke('h:a', undefined, options), code, cause)
  })
})

it.each(['waitForFirstMessage', 'allowMultiuserAccess'])('a connection refuses a %s that is no boolean', (name) =>
  expectFailure(
    () => newServerConnection('never-opened', { [name]: 1 }),
    'INVALID_ENDPOINT',
    `${name} is true or false`,
  ),
)
