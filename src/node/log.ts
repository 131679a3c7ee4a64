import { Listeners, type Unsubscribe } from '../shared/listeners.js'

const LEVELS = ['debug', 'info', 'warning', 'error', 'none'] as const
export type LogLevel = (typeof LEVELS)[number]

/** The listeners of `onLog`, and the level below which they hear nothing. */
export class Log<Args extends unknown[]> {
  #least = LEVELS.indexOf('info')
  readonly #listeners: Listeners<Args>

  constructor(onFault: (thrown: unknown) => void) {
    this.#listeners = new Listeners(onFault)
  }

  get isHeard(): boolean {
    return this.#listeners.size > 0
  }

  readonly onLog = (listener: (...args: Args) => unknown, level?: LogLevel): Unsubscribe => {
    if (level !== undefined) this.setLogLevel(level)
    return this.#listeners.add(listener)
  }

  readonly setLogLevel = (level: LogLevel): void => {
    if (!LEVELS.includes(level)) throw new TypeError(`A log level is one of ${LEVELS.join(', ')}, not ${String(level)}`)
    this.#least = LEVELS.indexOf(level)
  }

  write(level: LogLevel, ...args: Args): void {
    if (LEVELS.indexOf(level) >= this.#least) this.#listeners.emit(...args)
  }
}
