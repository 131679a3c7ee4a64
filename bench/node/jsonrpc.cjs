// vscode-jsonrpc over the same kind of pipe. Run as a program, this file is the helper.
const { spawn } = require('node:child_process')
const { once } = require('node:events')
const { connect, createServer } = require('node:net')
const {
  createMessageConnection,
  SocketMessageReader,
  SocketMessageWriter,
  StreamMessageReader,
  StreamMessageWriter,
} = require('vscode-jsonrpc/node')
const { pipePath, uniqueName } = require('./pipes.cjs')

function speak(socket) {
  const connection = createMessageConnection(new SocketMessageReader(socket), new SocketMessageWriter(socket))
  connection.onRequest('echo', (value) => value)
  connection.listen()
  return connection
}

exports.startJsonRpc = async (node) => {
  const path = pipePath(uniqueName())
  const server = createServer().listen(path)
  const helper = spawn(node, [__filename, path], { stdio: 'inherit' })
  const [socket] = await once(server, 'connection')
  const connection = speak(socket)
  return {
    echo: (value) => connection.sendRequest('echo', value),
    async stop() {
      server.close()
      socket.end()
      await once(helper, 'exit')
    },
  }
}

/** The same library on the stdio of any helper. */
exports.startStdioJsonRpc = (command) => {
  const helper = spawn(command, { stdio: ['pipe', 'pipe', 'inherit'] })
  const connection = createMessageConnection(
    new StreamMessageReader(helper.stdout),
    new StreamMessageWriter(helper.stdin),
  )
  connection.listen()
  return {
    call: (method, params) => connection.sendRequest(method, params),
    async stop() {
      helper.stdin.end()
      await once(helper, 'exit')
    },
  }
}

if (require.main === module) speak(connect(process.argv[2]))
