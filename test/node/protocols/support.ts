import { pipe } from '../../../src/node/index.js'
import { listening } from '../../support/bridge.js'
import { uniqueName } from '../../support/leaks.js'
import { dial } from '../../support/raw-peer.js'
import { collect, until } from '../../support/watch.js'

/** A bridge whose endpoint `h` has this protocol, and the raw other end of its pipe. */
export async function talking(protocol, options = {}) {
  const bridge = await listening({ transport: pipe(uniqueName()), protocol, ...options })
  const connects = collect((listener) => bridge.onConnect('h', listener))
  const raw = await dial(bridge.address())
  await until(() => connects.length > 0)
  const takeUntil = async (mark) => {
    await until(() => raw.unread.includes(mark))
    return (await raw.take(raw.unread.indexOf(mark) + mark.length)).toString().slice(0, -mark.length)
  }
  const line = () => takeUntil('\n')
  return {
    bridge,
    raw,
    takeUntil,
    line,
    json: async () => JSON.parse(await line()),
    /** Writes text or bytes as they are, and anything else as a line of JSON. */
    say: (...parts) =>
      raw.write(
        ...parts.map((part) =>
          Buffer.from(typeof part === 'string' || Buffer.isBuffer(part) ? part : `${JSON.stringify(part)}\n`),
        ),
      ),
    printed: () => bridge.logs.filter(({ source }) => source === 'stdout').map(({ message }) => message),
  }
}

export const rpc = (fields) => ({ jsonrpc: '2.0', ...fields })
