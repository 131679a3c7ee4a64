import { LONGEST_TIMER_MS, numberOption } from '../../shared/limits.js'
import { checkFlag, invalid, rejectUnknown } from '../settings.js'

const SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP', 'SIGQUIT', 'SIGUSR1', 'SIGUSR2', 'SIGKILL'] as const

export interface StopOptions {
  /** Sent if the helper stays after its connection and stdin have closed. Windows has none. @default 'SIGTERM' */
  signal?: (typeof SIGNALS)[number] | false
  /** How long the whole stop may take, `teardown` included, before the helper is killed. @default 2500; Windows 2000 */
  timeoutMs?: number
  /** Ends the helper alone, so that what it started, such as a browser, outlives it. @default false */
  keepChildren?: boolean
}

export type StopSettings = Readonly<Required<StopOptions>>

export function resolveStop(options: StopOptions = {}): StopSettings {
  rejectUnknown(options, ['signal', 'timeoutMs', 'keepChildren'], 'spawn.stop')
  const { signal = 'SIGTERM', keepChildren = false } = options
  if (signal !== false && !SIGNALS.includes(signal))
    throw invalid(`spawn.stop.signal is false or one of ${SIGNALS.join(', ')}, not ${String(signal)}`)
  checkFlag('spawn.stop.keepChildren', keepChildren)
  const usualMs = process.platform === 'win32' ? 2000 : 2500
  const timeoutMs = numberOption('spawn.stop.timeoutMs', options.timeoutMs, usualMs, 0)
  if (timeoutMs > LONGEST_TIMER_MS)
    throw invalid(`spawn.stop.timeoutMs is at most ${LONGEST_TIMER_MS}, since quitting waits for it`)
  return { signal, timeoutMs, keepChildren }
}
