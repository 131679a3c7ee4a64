import type { Readable, Writable } from 'node:stream'
import type { Wire } from '../../shared/calls/message.js'
import type { Peer } from '../../shared/calls/peer.js'
import { IpcError } from '../../shared/errors.js'
import type { Limits } from '../../shared/limits.js'
import type { Format } from '../../shared/values/codec.js'
import type { LogLevel } from '../log.js'
import { CarriedSession, type Carrier, type Speak } from '../wire/carrier.js'
import type { Encryption } from '../wire/encryption.js'
import type { HeartbeatOptions } from '../wire/heartbeat.js'
import type { Session } from '../wire/session.js'

export type Role = 'server' | 'client'

declare const transportBrand: unique symbol
declare const protocolBrand: unique symbol

/** How an endpoint reaches its peers: what `pipe`, `tcp` and the adapters return. Its members are not public. */
export interface Transport {
  readonly [transportBrand]: true
}

/** What a helper speaks: what `jsonRpc` and `defineProtocol` return. Its members are not public. */
export interface Protocol {
  readonly [protocolBrand]: true
}

export interface TransportImpl {
  /** For messages, and for `NATIVE_IPC_TRANSPORT`. */
  readonly name: string
  readonly protocol: Abilities
  /** Set if any protocol can run on it. */
  readonly carry?: Carry
  /** Resolves once it listens, or has begun to dial. */
  open(host: TransportHost): Promise<OpenTransport>
}

/** What a protocol can do. The rest gets `UNSUPPORTED` before it is tried. */
export interface Abilities {
  /** The first is the default. */
  readonly formats: readonly [Format, ...Format[]]
  /** Our frames, on which `typed` brings names, streams, a token and a heartbeat. */
  readonly hasFrames: boolean
  /** Whether messages have names, in any format. */
  readonly hasNames: boolean
  readonly canCall: boolean
  /** Whether it has streams, in any format. */
  readonly canStream?: boolean
  readonly canEncrypt: boolean
  /** A peer waits for a reply to all it sends, so a call that nobody answers goes to those who listen. */
  readonly callsAreEvents?: boolean
}

export interface ProtocolImpl extends Abilities {
  readonly speak: Speak
}

/** Listens or dials, and starts a session on each connection. */
export type Carry = (host: TransportHost, startSession: StartSession) => Promise<OpenTransport>
export type StartSession = (carrier: Carrier, onAdmitted?: () => void) => Session

export interface OpenTransport {
  /** What a helper needs to reach it, or what is being dialled. */
  readonly address: string
  /** A pipe's full path, if that does not follow from its name. For `NATIVE_IPC_PATH`. */
  readonly path?: string | undefined
  /** The socket file of a private pipe, to remove if the app is killed. */
  readonly privateFile?: string | undefined
  /** On stdio: makes a connection of a helper that has just been launched. */
  adopt?(helper: { stdin: Writable; stdout: Readable }): void
  /** Listens again if its socket file has been deleted. */
  rebind?(): Promise<void>
  /** Called once the peers are closed. Resolves when no socket is left. */
  close(): Promise<void>
}

export interface Settings {
  readonly side: 'app' | 'helper'
  /** For a transport whose options name none. */
  readonly role: Role
  readonly format: Format
  readonly peers: 'latest' | 'many'
  readonly limits: Limits
  readonly waitForFirstMessage: boolean
  readonly encryption?: Encryption | undefined
  readonly onCompromised: (error: IpcError) => unknown
  readonly token?: string | undefined
  readonly heartbeat?: HeartbeatOptions | undefined
}

/** What a transport reports to. */
export interface TransportHost {
  readonly settings: Settings
  /** Lets the peer that a newcomer replaces finish. Gives nothing once there is room. */
  makeRoom(): Promise<void> | undefined
  /** Makes a peer of a connection. The wire may be written to, and closed, before this returns. */
  connect(wire: Wire): Peer
  /** A connection was turned away before it became a peer. */
  faulted(error: IpcError): void
  compromised(error: IpcError): void
  /** A fault that belongs to no call and ends no connection. */
  report(thrown: unknown): void
  log(level: LogLevel, message: string): void
  /** A line that a peer wrote among its messages. */
  output(line: string): void
  reconnecting(cause: IpcError): void
  gaveUp(error: IpcError): void
}

export function defineTransport(transport: TransportImpl): Transport {
  return transport as unknown as Transport
}

/** A transport that only moves bytes or messages, with the protocol that it speaks unless it is given another. */
export function carrierTransport(name: string, protocol: ProtocolImpl, carry: Carry): Transport {
  const open = (host: TransportHost): Promise<OpenTransport> =>
    carry(host, (carrier, onAdmitted) => new CarriedSession(carrier, protocol.speak, host, onAdmitted))
  return defineTransport({ name, protocol, carry, open })
}

export function asProtocol(protocol: ProtocolImpl): Protocol {
  return protocol as unknown as Protocol
}

/** The same carrier, speaking `protocol`. */
export function withProtocol(transport: Transport, protocol: Protocol): Transport {
  const impl = protocol as unknown as Partial<ProtocolImpl> | undefined
  if (typeof impl?.speak !== 'function') {
    throw new IpcError('INVALID_ENDPOINT', "A protocol is what jsonRpc() or defineProtocol() returns, from 'protocols'")
  }
  const { name, carry } = implOf(transport)
  if (carry && name !== 'nylonsock') return carrierTransport(name, impl as ProtocolImpl, carry)
  throw new IpcError('INVALID_ENDPOINT', `${name} has a protocol of its own. Use stdio, pipe, tcp or webSocket`)
}

export function implOf(transport: Transport): TransportImpl {
  const impl = transport as unknown as Partial<TransportImpl> | undefined
  if (typeof impl?.open === 'function') return impl as TransportImpl
  throw new IpcError('INVALID_ENDPOINT', 'A transport is what pipe(), tcp(), stdio() or an adapter returns')
}
