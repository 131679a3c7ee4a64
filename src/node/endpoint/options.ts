import type { Group, Handlers, Input, Member, Misspelt, Named, NoEndpoint, Output } from '../../shared/contract.js'
import type { Format } from '../../shared/values/codec.js'
import type { HelperHandle } from '../lifecycle/helper-handle.js'
import type { WireOptions } from '../settings.js'
import type { SpawnOptions } from '../process/spawn-options.js'
import type { Protocol, Transport } from '../transports/transport.js'
import type { HandlerContext } from './handler-service.js'
import type { Schema, SchemaPair } from './schemas.js'

type NamesIn<Side, G extends Group> = keyof Member<Side, G> & string

/** One table for each group of each side. */
type Tables<E> = { [G in Group]: Named<E, G> | Named<Member<E, 'app'>, G> }[Group]
type NameIn<Table> = Table extends unknown ? keyof Table : never
type RowIn<Table, Name> = Table extends unknown ? (Name extends keyof Table ? Table[Name] : never) : never
type Schemas<Row> = Schema<Input<Row>> | SchemaPair<Input<Row>, Output<Row>>

/** A bare format has no names, so its schemas go by the verb that they guard. */
export const BARE_VERBS = ['invoke', 'send', 'onInvoked', 'onReceived'] as const
export type BareVerb = (typeof BARE_VERBS)[number]

interface CommonOptions<E> extends WireOptions {
  /**
   * `pipe(name)`, `tcp({ port })`, `stdio()` or an adapter; or a function that gives the transport for the address that
   * `spawn.ready` found. @default with `spawn`, a private pipe; with `protocol` too, `stdio()`
   */
  transport?: Transport | ((address: string) => Transport)
  /** What the helper speaks, if not one of our formats: `jsonRpc()` or `defineProtocol()`. */
  protocol?: Protocol
  /** Whether a newcomer replaces the last peer, or joins it. @default 'latest' */
  peers?: 'latest' | 'many'
  /** Starts the helper, and keeps it running. */
  spawn?: SpawnOptions
  /** Writes nothing to a peer until it has sent something, nor lets it replace another. */
  waitForFirstMessage?: boolean
  /** Runs for each new peer. Until it resolves, all other calls wait. If it throws, the start has failed. */
  setup?(helper: HelperHandle<E>): unknown
  /** Runs before each orderly stop, restart and quit, within `spawn.stop.timeoutMs`. */
  teardown?(helper: HelperHandle<E>): unknown
}

interface NamedOptions<E> extends CommonOptions<E> {
  /** @default 'typed', unless the transport's protocol has another */
  format?: string extends NamesIn<E, 'calls'> ? Format : 'typed'
  /** Serves the endpoint from main itself. With `spawn`, the handlers bring their own client for the helper. */
  handlers?: Handlers<E, HandlerContext>
  /** What a typed helper's hello must carry. @default a random one with `spawn`, else none */
  token?: string
  /** Validators by name, for a payload or as `{ input, output }`. A validator's output is what passes. */
  schemas?: { [Name in NameIn<Tables<E>>]?: Schemas<RowIn<Tables<E>, Name>> }
  /** Events whose last value a late listener gets at once. A bare endpoint takes `true`. */
  retain?: readonly NamesIn<E, 'events'>[] | (string extends NamesIn<E, 'calls'> ? true : never)
}

interface BareOptions<E, F> extends CommonOptions<E> {
  format: F
  schemas?: { [Verb in BareVerb]?: Schema | SchemaPair }
  /** Gives a late listener the last message at once. */
  retain?: boolean
}

type OptionsFor<E> = E extends { format: infer F extends 'text' | 'json' | 'bytes' }
  ? BareOptions<E, F>
  : [Misspelt<E | Member<E, 'app'>>] extends [never]
    ? E extends { servedBy: 'main' }
      ? NamedOptions<E> & { handlers: Handlers<E, HandlerContext> }
      : NamedOptions<E>
    : Misspelt<E | Member<E, 'app'>>

/** A key that is never set. It tells a variable declared as `EndpointOptions` from an object literal. */
type Mark = '~needs spawn, transport or handlers'

export type EndpointOptions<E = NoEndpoint> = OptionsFor<E> & { readonly [Key in Mark]?: true }

/**
 * An endpoint's options with something behind it. A declared variable may be filled in step by step, so it passes too:
 * its optional mark fits the last two members taken together.
 */
export type WithSpawnTransportOrHandlers<E> = OptionsFor<NonNullable<E>> &
  ({ spawn: unknown } | { transport: unknown } | { handlers: unknown } | Record<Mark, true> | Record<Mark, undefined>)

/** What the implementation sees, whatever the contract. */
export type AnyEndpointOptions = Omit<NamedOptions<NoEndpoint>, 'retain'> & { retain?: readonly string[] | boolean }
