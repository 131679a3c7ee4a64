import type { Call } from '../../shared/calls/call.js'
import { Kind } from '../../shared/calls/message.js'
import { liftStreamDeadline } from '../../shared/calls/serve.js'
import { Subscribers, Topics } from '../../shared/calls/topics.js'
import type { Audience } from './service.js'

/** Those in main and in the pages who listen to an endpoint, watch it, or answer its calls. */
export class Audiences {
  readonly events: Record<Audience, Topics>
  readonly watchers: Topics
  readonly #answerers: Record<Audience, Subscribers> = { main: new Subscribers(), pages: new Subscribers() }

  constructor(retained: readonly string[], report: (thrown: unknown) => void) {
    this.events = { main: new Topics(retained, report), pages: new Topics(retained, report) }
    this.watchers = new Topics(['status'], report)
  }

  subscribe(call: Call): void {
    const audience = call.origin.document === undefined ? 'main' : 'pages'
    if (call.kind === Kind.watch) this.watchers.subscribe(call)
    else if (call.kind === Kind.listen) this.events[audience].subscribe(call)
    else this.#answerers[audience].add(call)
  }

  /** Every pending subscription. */
  subscriptions(): Call[] {
    const topics = [...Object.values(this.events), this.watchers]
    return [...topics.map(({ subscribers }) => subscribers), ...Object.values(this.#answerers)].flatMap((table) =>
      table.all(),
    )
  }

  /** Whether an event of this name would reach anyone, now or later. */
  wants(name: string): boolean {
    return this.events.main.wants(name) || this.events.pages.wants(name)
  }

  /** Hands a call to the newest `onInvoked` handler. Says whether there was one. */
  answer(call: Call, audience: Audience): boolean {
    const newest = [...this.#answerers[audience].of(call.name)].at(-1)
    if (!newest) return false
    call.name = call.channel
    liftStreamDeadline(call)
    newest.origin.call(call)
    return true
  }
}

export function isSubscription({ kind }: Call): boolean {
  return kind === Kind.listen || kind === Kind.watch || kind === Kind.handle
}
