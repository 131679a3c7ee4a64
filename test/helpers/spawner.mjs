// An app that runs one helper, whose spawn options are its argument, and prints what the helper does.
import { createBridge } from '../../src/node/index.ts'

const bridge = createBridge({ endpoints: { h: { spawn: JSON.parse(process.argv[2]) } } })
bridge.onLog(({ source, message }) => source === 'stdout' && console.log(message))
await bridge.listen()
