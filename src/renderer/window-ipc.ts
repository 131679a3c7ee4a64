import type { Handler } from '../shared/calls/serve.js'
import type { Listener } from '../shared/calls/subscriptions.js'
import { appVerbs, BasicVerbs } from '../shared/calls/verbs.js'
import type { WindowIpc } from '../shared/contract.js'
import { type IpcFailure, toFailure } from '../shared/errors.js'
import { requireFunction, type Unsubscribe } from '../shared/listeners.js'
import { PageCore, type World } from '../shared/page/page-core.js'
import { type Codec, type Format, formatCodec } from '../shared/values/formats.js'
import { isRecord } from '../shared/values/json.js'
import { FIELDS_ONLY } from '../shared/values/typed.js'
import { withSnapshots } from './snapshots.js'

const createCodec = (format: Format, maxDepth: number): Codec => formatCodec(format, maxDepth, FIELDS_ONLY)

/** The client's lesser twin, which needs no bundler: it knows no classes, has no streams, and its errors are plain. */
export function createWindowIpc(openPort: World<BasicVerbs>['openPort']): WindowIpc {
  const core = new PageCore({ Verbs: BasicVerbs, openPort, present: toFailure, ...withSnapshots(createCodec) })
  const { verbs, reporter } = core
  const listenerCounts = new Map<string, number>()
  const countOf = (channel: string): number => listenerCounts.get(channel) ?? 0

  /** Each listener gets a value of its own, which it may change. */
  function onReceived(channel: string, listener: Listener): Unsubscribe {
    requireFunction(listener)
    const stop = verbs.onReceived(channel, (value, context) => {
      const codec = isRecord(value) && countOf(channel) > 1 && core.codecOf(channel)
      return listener(codec ? codec.decode(codec.encode(value)) : value, context)
    })
    listenerCounts.set(channel, countOf(channel) + 1)
    let isActive = true
    return () => {
      if (!isActive) return
      isActive = false
      stop()
      if (countOf(channel) > 1) listenerCounts.set(channel, countOf(channel) - 1)
      else listenerCounts.delete(channel)
    }
  }

  const ipc: Record<keyof WindowIpc, unknown> = {
    ...appVerbs(verbs),
    onReceived,
    onInvoked(channel: string, handler: (input: unknown, context: { from: number }) => unknown) {
      requireFunction(handler)
      return verbs.onInvoked(channel, ((input, { from }) => handler(input, { from })) satisfies Handler)
    },
    onError(listener: (error: IpcFailure) => unknown) {
      requireFunction(listener)
      return reporter.onError((error) => listener(toFailure(error)))
    },
  }
  return Object.freeze(ipc) as WindowIpc
}
