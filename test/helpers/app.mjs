// An app without Electron. It starts a stubborn helper with children, and prints who they are.
import { BridgeCore } from '../../src/node/bridge/core.ts'

const core = new BridgeCore({
  endpoints: { h: { spawn: { command: process.execPath, args: [process.argv[2], '--stubborn'] } } },
})
const { invoke } = core.verbs
await core.listen()
const pids = await Promise.all([
  invoke('h:pid'),
  invoke('h:child', {}),
  invoke('h:child', { env: {} }),
  // Only Linux finds a child in a session of its own.
  invoke('h:child', { detached: process.platform === 'linux' }),
])
console.log(JSON.stringify({ pids, address: core.endpoint('h').service.address }))
process.stdin.on('data', () => process.exit())
