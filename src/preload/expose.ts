import { webFrame } from 'electron'
import { servePorts } from './port.js'

/** `src/renderer/page-script.ts`, bundled. Text, not a function, since an app's bundler would rewrite that. */
declare const PAGE_SCRIPT: string
/** All that a sandboxed preload has of Node's `process`, as far as it matters here. */
declare const process: { readonly contextIsolated: boolean }

/** Taken before the page can name something of its own so. Not `Promise`, which zone.js replaces on purpose. */
const GLOBALS =
  'Array,BigInt,DOMException,Date,Error,Map,Math,MessageEvent,Number,Object,Reflect,RegExp,Set,String,Symbol,' +
  'TextDecoder,TextEncoder,URL,WeakMap,crypto,queueMicrotask'
/** Pages replace its functions in place, to mask secrets or to revive dates. */
const OWN_JSON = '{parse:JSON.parse,stringify:JSON.stringify}'

const NOT_ISOLATED =
  'This window has contextIsolation: false, and the bridge needs it on. Remove that option from its webPreferences'

/**
 * Gives the page `window.ipc`. Call it once, in a preload with `contextIsolation`.
 *
 * `window.ipc` lives in the page's own world, because contextBridge is slow and changes the values that cross it. It
 * holds no power that the page lacks: the preload only fetches it a port. A CSP does not apply to the script.
 */
export function exposeBridge(): void {
  const fault = process.contextIsolated ? undefined : NOT_ISOLATED
  servePorts(fault)
  // Electron runs the script, and the callback, before it returns. If the page is paused, it does so on resuming.
  let isTaken: unknown
  const script = `Object.hasOwn(window, 'ipc') || void (({${GLOBALS}},JSON) => (() => {${PAGE_SCRIPT}})())(window,${OWN_JSON})`
  webFrame.executeJavaScript(script, false, (result) => (isTaken = result)).catch(console.error)
  if (fault) throw new Error(fault)
  if (isTaken) throw new Error('window.ipc exists already. Call exposeBridge() once, and expose nothing else as "ipc"')
}
