export * from '../node/exports.js'
export type { AttachOptions } from './access.js'
export { type Bridge, createBridge } from './bridge.js'
export { helperPath } from './helper-path.js'
