import { createClient, IpcError } from 'electron-native-ipc/renderer'
import { mockIpc } from 'electron-native-ipc/testing'
import { scenarios } from './scenarios.mjs'

const client = createClient()

globalThis.runScenarios = async () => {
  const results = {}
  for (const [name, [, run]] of Object.entries(scenarios)) results[name] = await run({ mockIpc, client, IpcError })
  return JSON.stringify(results)
}
