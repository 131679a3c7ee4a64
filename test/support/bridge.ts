import { bridgeOf } from '../../src/node/bridge/bridge.js'
import { BridgeCore } from '../../src/node/bridge/core.js'
import { connectHelper, pipe } from '../../src/node/index.js'
import { defer, uniqueName, watchName } from './leaks.js'
import { dial, dialTyped } from './raw-peer.js'
import { collect, until } from './watch.js'

/** A bridge without Electron, with what it reports and logs. It is closed when the test ends. */
export function newBridge(endpoints, limits = {}) {
  const core = new BridgeCore({ endpoints, ...limits })
  defer(() => core.close())
  const address = (name = 'h') => core.endpoint(name).service.address
  return {
    ...bridgeOf(core),
    core,
    address,
    errors: collect(core.reporter.onError),
    logs: collect(core.logs.onLog),
    restart: (name = 'h') => core.control(name, 'restart'),
    async listen() {
      await core.listen()
      for (const name of core.endpoints.keys()) if (address(name)) watchName(address(name))
      return this
    },
  }
}

/** A listening bridge with the one endpoint `h`, on a pipe of its own unless told otherwise. */
export function listening(options = {}) {
  const needsPipe = !options.handlers && !options.spawn
  return newBridge({ h: { ...(needsPipe && { transport: pipe(uniqueName()) }), ...options } }).listen()
}

/** A Node helper in this process. */
export async function joinHelper(bridge, options = {}) {
  const app = await connectHelper({ transport: pipe(bridge.address(), { reconnect: false }), ...options })
  defer(() => app.close())
  return { ...app, errors: collect(app.onError) }
}

/** A raw peer, once the bridge counts it as one. */
export async function joinRaw(bridge) {
  const connects = collect((listener) => bridge.onConnect('h', listener))
  const isTyped = bridge.core.endpoint('h').service.format === 'typed'
  const raw = await (isTyped ? dialTyped : dial)(bridge.address())
  await until(() => connects.length > 0)
  return Object.assign(raw, { peer: connects[0].peer })
}

export const eventsOf = (side, channel, pick) => collect((listener) => side.onReceived(channel, listener), pick)

export const stateOf = async (bridge, name = 'h') => (await bridge.status(name)).state
