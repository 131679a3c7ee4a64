// An app without Electron that makes one call, and must then end by itself.
import { BridgeCore } from '../../src/node/bridge/core.ts'

await new BridgeCore({ endpoints: { app: { handlers: { echo: (input) => input } } } }).verbs.invoke(
  'app:echo',
  'private',
)
