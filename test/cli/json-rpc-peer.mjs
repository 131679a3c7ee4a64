// A JSON-RPC helper with Content-Length framing and LSP's cancel.
import { createMessageConnection } from 'vscode-jsonrpc/node'

const connection = createMessageConnection(process.stdin, process.stdout)
connection.onRequest('arguments', () => process.argv.slice(2))
connection.onRequest('wait', (_params, token) => {
  void connection.sendNotification('started', { pid: process.pid })
  return new Promise(() => token.onCancellationRequested(() => console.error('saw the cancel')))
})
connection.listen()
