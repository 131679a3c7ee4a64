import type { Call } from '../../shared/calls/call.js'
import { Kind } from '../../shared/calls/message.js'
import { IpcError } from '../../shared/errors.js'
import { type Format, FORMATS } from '../../shared/values/codec.js'
import { checkEncryption, invalid } from '../settings.js'
import { privatePipe } from '../transports/pipe.js'
import { stdio } from '../transports/stdio.js'
import { type Abilities, implOf, type Transport, withProtocol } from '../transports/transport.js'
import { checkNaming } from './check-options.js'
import type { AnyEndpointOptions } from './options.js'

/** The way to an endpoint's helper: its transport with its protocol on it, and what the two can do. */
export class Route {
  readonly format: Format
  /** The transport is chosen anew for the address of each helper. */
  readonly needsAddress: boolean
  readonly #options: AnyEndpointOptions
  #transport: Transport | undefined
  #abilities: Abilities | undefined

  constructor(options: AnyEndpointOptions) {
    const { transport, protocol, format } = (this.#options = options)
    this.needsAddress = typeof transport === 'function'
    const given = typeof transport === 'function' ? undefined : transport
    // Until the address is known, stdio stands in to check a protocol against the other options.
    const first = given ?? (protocol !== undefined ? stdio() : this.needsAddress ? undefined : privatePipe())
    const whole = first && this.#withProtocol(first)
    this.format = format ?? (whole ? implOf(whole).protocol.formats[0] : 'typed')
    if (whole) this.#check(whole)
    else if (!FORMATS.includes(this.format)) throw wrongFormat('The format', FORMATS, this.format)
    if (!this.needsAddress) this.#transport = whole
    if (this.isStdio && options.spawn?.command === undefined) {
      throw invalid(
        options.spawn
          ? 'A script has no stdin, so stdio cannot reach it. Use a pipe as the transport, or run it as a command'
          : 'stdio is the stdin and stdout of a helper that the bridge starts. Add spawn, or use another transport',
      )
    }
  }

  get transport(): Transport {
    if (!this.#transport) throw invalid('The helper has no address yet')
    return this.#transport
  }

  get name(): string | undefined {
    return this.#transport && implOf(this.#transport).name
  }

  get isStdio(): boolean {
    return this.name === 'stdio'
  }

  get isPrivate(): boolean {
    return this.isStdio || this.#options.transport === undefined
  }

  get isOurTyped(): boolean {
    return this.#abilities?.hasFrames === true && this.format === 'typed'
  }

  /** Not known before a transport function has been called, unless there is a protocol. */
  get hasNames(): boolean | undefined {
    return this.#abilities && (this.#abilities.hasNames || this.isOurTyped)
  }

  get callsAreEvents(): boolean {
    return this.#abilities?.callsAreEvents === true
  }

  /** Calls the transport function. Throws if what it gives does not fit the other options. */
  choose(address: string): void {
    const chosen = this.#withProtocol((this.#options.transport as (address: string) => Transport)(address))
    if (implOf(chosen).name === 'stdio') throw invalid('stdio has no address. Pass stdio() itself as the transport')
    this.#check(chosen)
    checkNaming(this.#options, this.hasNames === true)
    this.#transport = chosen
  }

  checkKind({ kind }: Call): void {
    if (kind === Kind.stream && !this.isOurTyped && !this.#abilities?.canStream) {
      const needs = "Streams need the typed format on this package's own frames, or a protocol that has them"
      throw new IpcError('UNSUPPORTED', needs)
    }
    if (kind === Kind.call && !this.#abilities?.canCall)
      throw new IpcError('UNSUPPORTED', `On this side of ${this.name}, a peer cannot be called. Use send`)
  }

  #withProtocol(transport: Transport): Transport {
    const { protocol } = this.#options
    return protocol === undefined ? transport : withProtocol(transport, protocol)
  }

  #check(transport: Transport): void {
    const { protocol, token, encryption } = this.#options
    const { name, protocol: abilities } = implOf(transport)
    if (!abilities.formats.includes(this.format)) {
      if (protocol) throw invalid('A protocol brings its own format. Leave format out')
      throw wrongFormat(`The format of a ${name} endpoint`, abilities.formats, this.format)
    }
    this.#abilities = abilities
    if (token !== undefined && !this.isOurTyped)
      throw invalid('Only the typed format on our own frames can check a token')
    checkEncryption(encryption, transport)
  }
}

function wrongFormat(subject: string, formats: readonly Format[], given: unknown): IpcError {
  return invalid(`${subject} is one of ${formats.join(', ')}, not ${String(given)}. Set format to match`)
}
