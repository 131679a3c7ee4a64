// What `main`, `node` and `renderer` all export.
export type { CallContext } from './calls/serve.js'
export type { CallOptions } from './calls/start.js'
export { IpcError, type IpcErrorCode, type IpcFailure } from './errors.js'
export type { Integer } from './integer.js'
export type { ConnectInfo, DisconnectInfo, EndpointStatus } from './status.js'
export { registerClass } from './values/superjson.js'
