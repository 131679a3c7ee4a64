import type { IpcFailure } from './errors.js'

export interface EndpointStatus {
  /**
   * `idle` before `listen()` and while stopped; `waiting` for a helper and its `setup`; `restarting` one that was spawned; `reconnecting` to one that is
   * the server; `failed` after giving up on either.
   */
  readonly state: 'idle' | 'waiting' | 'connected' | 'restarting' | 'reconnecting' | 'failed' | 'closed'
  /** The peers that are connected and set up, oldest first: what `to` takes and `from` gives. */
  readonly peers: readonly number[]
  /** How often a spawned helper has been started again. */
  readonly restarts: number
  /** The process ID of a spawned helper, until its exit is seen. */
  readonly pid?: number
  /** What last went wrong, until a helper connects. */
  readonly error?: IpcFailure
}

export interface ConnectInfo {
  readonly peer: number
}

export interface Ending {
  /** `closed` if either side ended the connection in order, `dropped` if it broke. */
  readonly reason: 'closed' | 'dropped'
  /** The protocol's own close code, where it has them. */
  readonly code?: number
  readonly message?: string
}

export interface DisconnectInfo extends ConnectInfo, Ending {}
