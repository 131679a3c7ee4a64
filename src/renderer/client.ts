import { appVerbs, Verbs } from '../shared/calls/verbs.js'
import type { FullVerbs, NoContract } from '../shared/contract.js'
import { PageCore } from '../shared/page/page-core.js'
import { createCodec } from '../shared/values/codec.js'
import { openPort } from './open-port.js'
import { withSnapshots } from './snapshots.js'
import { orMock } from './test-seam.js'

export type Client<C = NoContract> = FullVerbs<C, false>

let core: PageCore<Verbs> | undefined

/**
 * The verbs of `window.ipc`, and with them `IpcError` instances, signals, streams and registered classes. All clients
 * of a page share one link.
 */
export function createClient<C = NoContract>(): Client<C> {
  core ??= new PageCore({ Verbs, openPort: orMock(openPort, wake), ...withSnapshots(createCodec) })
  const { verbs, reporter } = core
  const client: Record<keyof Client, unknown> = { ...appVerbs(verbs), stream: verbs.stream, onError: reporter.onError }
  return client as Client<C>
}

function wake(): void {
  core?.verbs.renewSubscriptions()
}
