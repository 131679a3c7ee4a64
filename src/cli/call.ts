import { once } from 'node:events'
import { type Bridge, createBridge } from '../node/bridge/bridge.js'
import { IpcError, toIpcError } from '../shared/errors.js'
import { toJsonLine } from './call-json.js'
import { ENDPOINT, readRequest, type Request } from './call-options.js'

export { usage } from './call-options.js'

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const

export async function run(args: string[]): Promise<number> {
  const request = readRequest(args)
  const bridge = createBridge({ endpoints: { [ENDPOINT]: request.endpoint } })
  showOnStderr(bridge)
  let hasConnected = false
  bridge.onConnect(ENDPOINT, () => (hasConnected = true))

  const controller = new AbortController()
  let hasReaderLeft = false
  for (const signal of SIGNALS) process.on(signal, () => controller.abort())
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    // As in `… | head`.
    hasReaderLeft = error.code === 'EPIPE'
    controller.abort(error)
  })

  let failure: IpcError | undefined
  try {
    await bridge.listen()
    await printAnswer(bridge, request, controller.signal)
  } catch (thrown) {
    failure = controller.signal.aborted ? new IpcError('ABORTED', 'The call was cancelled') : toIpcError(thrown)
  }
  await bridge.close()
  if (!failure || hasReaderLeft) return 0
  // Last, so that what the helper prints as it leaves does not bury it.
  console.error(explain(failure))
  const hasWaited =
    failure.code === 'TIMEOUT' || failure.code === 'ABORTED' || failure.message.includes('startTimeoutMs')
  if (hasWaited && !hasConnected && !request.endpoint.protocol) {
    console.error('The helper has not connected. If it speaks JSON-RPC, add --json-rpc.')
  }
  return 1
}

async function printAnswer(bridge: Bridge, { name, input, timeoutMs }: Request, signal: AbortSignal): Promise<void> {
  const print = async (value: unknown): Promise<void> => {
    if (!process.stdout.write(`${toJsonLine(value)}\n`)) await once(process.stdout, 'drain', { signal })
  }
  const channel = `${ENDPOINT}:${name}` as const
  const options = { signal, ...(timeoutMs !== undefined && { timeoutMs }) }
  try {
    await print(await bridge.invoke(channel, input, options))
  } catch (asCall) {
    // That is how a helper refuses a call to a stream, before it runs anything.
    if (!isUnsupported(asCall)) throw asCall
    let hasItems = false
    try {
      for await (const item of bridge.stream(channel, input, options)) {
        hasItems = true
        await print(item)
      }
    } catch (asStream) {
      throw isUnsupported(asStream) && !hasItems ? asCall : asStream
    }
  }
}

function isUnsupported(thrown: unknown): boolean {
  return thrown instanceof IpcError && thrown.code === 'UNSUPPORTED'
}

function showOnStderr(bridge: Bridge): void {
  bridge.onLog(({ level, source, message }) => {
    if (source !== 'bridge') console.error(message)
    // Errors come to onError too. Events have no listener, since the trace below shows them all.
    else if (level === 'warning' && !message.startsWith('Nobody listens')) console.error(`note: ${message}`)
  })
  // The call itself fails with HELPER_FAILED.
  bridge.onError(({ code, message }) => code === 'HELPER_FAILED' || console.error(`error: ${code}: ${message}`))
  bridge.onTrace(
    ({ kind, from, channel, payload }) => {
      if (from !== 'helper' || kind === 'item') return
      const line = `${kind} ${channel.slice(ENDPOINT.length + 1)} ${toJsonLine(payload)}`
      console.error(kind === 'event' ? line : `${line} (refused: there is no app to answer it)`)
    },
    { payloads: true },
  )
}

function explain({ code, message, data }: IpcError): string {
  // Its stderr has been shown already.
  if (code === 'HELPER_FAILED') return `${code}: ${message.replace(/ Its stderr ends:[^]*/, '')}`
  return `${code}: ${message}${data === undefined ? '' : `\ndata: ${toJsonLine(data)}`}`
}
