import type { Endpoint } from '../node/endpoint/endpoint.js'
import { within } from '../node/process/within.js'
import { Call, type Party } from '../shared/calls/call.js'
import { Kind } from '../shared/calls/message.js'
import type { Peer } from '../shared/calls/peer.js'
import { endpointOf } from '../shared/channel.js'
import { IpcError } from '../shared/errors.js'
import type { EndpointTerms } from '../shared/page/opening.js'

/** A page that is busy or frozen must not hold up `bridge.add`. */
const CONFIRM_WAIT_MS = 1000

const MAIN: Party = { id: 0, call: () => {} }

export function termsOf({ name, service, limits }: Endpoint): EndpointTerms {
  return { name, format: service.format, maxDepth: limits.maxDepth, maxMessageBytes: limits.maxMessageBytes }
}

/**
 * The endpoints as one link's page knows them. A page confirms each change in line with its calls to that endpoint, so
 * main can tell in which format a call was encoded.
 */
export class KnownTerms {
  readonly peer: Peer
  readonly #endpoints: ReadonlyMap<string, Endpoint>
  readonly #known: Map<string, EndpointTerms>
  #unconfirmed = 0

  constructor(peer: Peer, endpoints: ReadonlyMap<string, Endpoint>, told: readonly EndpointTerms[]) {
    this.peer = peer
    this.#endpoints = endpoints
    this.#known = new Map(told.map((terms) => [terms.name, terms]))
  }

  /** Tells the page what stands behind this name now. */
  async tell(name: string): Promise<void> {
    const endpoint = this.#endpoints.get(name)
    const terms = endpoint && termsOf(endpoint)
    const confirmed = new Promise<void>((done) => {
      const call = new Call(Kind.terms, name, MAIN, {
        resolve: () => {
          if (terms) this.#known.set(name, terms)
          else this.#known.delete(name)
          this.#unconfirmed--
          done()
        },
        reject: (_call, error) => {
          // A page that has missed a change would misread what follows.
          this.peer.drop(error)
          done()
        },
      })
      call.payload = terms ? JSON.stringify(terms) : ''
      this.#unconfirmed++
      this.peer.call(call)
    })
    await within(CONFIRM_WAIT_MS, confirmed)
  }

  /** Throws for a payload that was encoded for another endpoint than the one that has the name now. */
  check({ kind, channel }: Call): void {
    if (this.#unconfirmed === 0) return
    const name = endpointOf(channel)
    const [known, endpoint] = [this.#known.get(name), this.#endpoints.get(name)]
    const hasPayload = kind === Kind.call || kind === Kind.stream || kind === Kind.send || kind === Kind.broadcast
    if (!hasPayload || !endpoint || known?.format === endpoint.service.format) return
    throw known
      ? new IpcError('LOCAL_DISCONNECT', 'The endpoint was replaced while the call was on its way. Call again')
      : new IpcError('UNKNOWN_CHANNEL', 'The call was made before the page knew the endpoint. Await bridge.add first')
  }
}
