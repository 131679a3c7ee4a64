import type { BasicVerbs } from '../shared/calls/verbs.js'
import type { World } from '../shared/page/page-core.js'

export type OpenPort = World<BasicVerbs>['openPort']

/** Where `mockIpc` and clients meet. It is global, since a test runner may load either of them more than once. */
interface Seam {
  /** Set while a mock stands in for main. */
  mock?: { openPort: OpenPort; close(): void } | undefined
  /** One for each client that should connect when a mock appears. */
  readonly wakers: Set<() => void>
}

const KEY = Symbol.for('electron-native-ipc.mock')
const shared = globalThis as { [KEY]?: Seam }

export function seam(): Seam {
  return (shared[KEY] ??= { wakers: new Set() })
}

/** Prefers a mock to the real bridge. A client that has no real one is woken by each later mock. */
export function orMock(openPort: OpenPort, wake?: () => void): OpenPort {
  return async () => {
    let failure: unknown
    try {
      if (!shared[KEY]?.mock) return await openPort()
    } catch (thrown) {
      failure = thrown
    }
    const { mock, wakers } = seam()
    if (wake) wakers.add(wake)
    if (!mock) throw failure
    return mock.openPort()
  }
}
