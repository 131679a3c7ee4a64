import type { Call } from '../../shared/calls/call.js'
import { IpcError } from '../../shared/errors.js'
import { DEFAULT_LIMITS } from '../../shared/limits.js'
import { checkFlag, checkTable, invalid, rejectUnknown } from '../settings.js'
import { checkSpawn } from '../process/spawn-options.js'
import { type AnyEndpointOptions, BARE_VERBS } from './options.js'
import type { Service } from './service.js'

const CONNECTION_KEYS = [
  'transport',
  'protocol',
  'peers',
  'waitForFirstMessage',
  'token',
  'encryption',
  'onCompromised',
] as const
const HOOKS = ['setup', 'teardown'] as const
const KEYS = [
  ...CONNECTION_KEYS,
  ...HOOKS,
  ...['spawn', 'format', 'handlers', 'schemas', 'retain'],
  ...Object.keys(DEFAULT_LIMITS),
]

/** What can be told from the options alone. The service checks them against its transport. */
export function checkOptions(name: string, options: AnyEndpointOptions): void {
  if (typeof name !== 'string' || !/^[^:*]{1,128}$/.test(name))
    throw invalid('An endpoint\'s name has 1 to 128 characters, and neither ":" nor "*"')
  if (typeof options !== 'object' || options === null) throw invalid('Its options must be an object')
  rejectUnknown(options, KEYS, 'An endpoint')
  const { handlers, transport, spawn, peers, token, retain } = options
  if (!handlers && !transport && !spawn) throw invalid('It needs spawn, transport or handlers')
  if (spawn !== undefined) checkSpawn(spawn)
  checkTable('handlers', handlers)
  if (handlers) checkBesideHandlers(options)
  if (typeof transport === 'function' && !spawn?.ready)
    throw invalid(
      'A transport function gets the address that spawn.ready finds. Add that, or pass the transport itself',
    )
  if (
    typeof transport === 'function' &&
    transport.length > 0 &&
    spawn?.ready instanceof RegExp &&
    !hasGroup(spawn.ready)
  )
    throw invalid('The transport function gets the first group of spawn.ready, which has none. Put the address in ( )')
  if (options.protocol !== undefined && spawn?.heartbeat)
    throw invalid(
      'Only the typed format has pings, so an endpoint with a protocol has no heartbeat. Remove spawn.heartbeat',
    )
  const hook = HOOKS.find((key) => options[key] !== undefined && typeof options[key] !== 'function')
  if (hook) throw invalid(`${hook} is a function, such as async (helper) => { await helper.invoke('name') }`)
  checkTable('schemas', options.schemas)
  checkFlag('waitForFirstMessage', options.waitForFirstMessage)
  if (peers !== undefined && peers !== 'latest' && peers !== 'many')
    throw invalid(`peers is 'latest' or 'many', not ${String(peers)}`)
  if (token !== undefined && (typeof token !== 'string' || token === ''))
    throw invalid('token must be a string that is not empty')
  const isNameList = Array.isArray(retain) && retain.every((event) => typeof event === 'string')
  if (retain !== undefined && typeof retain !== 'boolean' && !isNameList)
    throw invalid('retain is a list of event names')
}

function hasGroup({ source, flags }: RegExp): boolean {
  // With an empty alternative it always matches, and the match has a place for each group.
  return new RegExp(`${source}|`, flags).exec('')?.length !== 1
}

function checkBesideHandlers(options: AnyEndpointOptions): void {
  const { spawn, format = 'typed' } = options
  const misplaced = CONNECTION_KEYS.find((key) => options[key] !== undefined)
  if (misplaced) throw invalid(`Main serves its handlers, so it cannot have ${misplaced} too. Remove one of them`)
  if (format !== 'typed') throw invalid('handlers need the typed format. Leave format out')
  const hook = spawn ? undefined : HOOKS.find((key) => options[key] !== undefined)
  if (hook) throw invalid(`${hook} runs for a helper, and these handlers have none. Add spawn, or remove ${hook}`)
  if (spawn?.heartbeat)
    throw invalid(
      'The bridge has no connection to a helper behind handlers, so it cannot ping it. Remove spawn.heartbeat',
    )
}

/** The options whose form depends on whether messages have names. */
export function checkNaming({ retain = false, schemas }: AnyEndpointOptions, hasNames: boolean): void {
  if (retain !== false && (retain === true) === hasNames)
    throw invalid(hasNames ? 'retain is a list of event names' : 'A bare format has no names: use retain: true')
  if (schemas && !hasNames) rejectUnknown(schemas, BARE_VERBS, 'schemas, for a bare format,')
}

export function checkChannel({ name, channel }: Call, endpoint: string, { format, hasNames }: Service): void {
  if (hasNames === false && channel !== endpoint)
    throw new IpcError('UNKNOWN_CHANNEL', `The ${format} format has no names. The channel is just '${endpoint}'`)
  if (hasNames && (name === '' || !name.isWellFormed()))
    throw new IpcError('UNKNOWN_CHANNEL', `This endpoint's channels are '${endpoint}:name'`)
}
