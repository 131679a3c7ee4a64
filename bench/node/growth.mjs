// One piece of work at one size, in a process of its own: `node --expose-gc growth.mjs WORK SIZE`.
// Prints its time, and the memory that is live at its fullest moment.
import { once } from 'node:events'
import { connect } from 'node:net'
import { createBridge, pipe, newClientConnection, newMulticonnectServerConnection } from 'electron-native-ipc/node'
import { jsonRpc } from 'electron-native-ipc/protocols'
import { check } from '../measure.mjs'
import { pipePath, uniqueName } from './pipes.cjs'

const name = uniqueName()
const server = newMulticonnectServerConnection(name)

const PIECE = Buffer.alloc(1024, 'x')

async function trickle(socket, pieces) {
  for (let sent = 0; sent < pieces; sent++) {
    socket.write(PIECE)
    await new Promise(setImmediate)
  }
}

const WORK = {
  /** One message of `size` MiB, which arrives 1 KiB at a time. */
  async reads(size, atFullest) {
    const socket = connect(pipePath(name))
    await once(socket, 'connect')
    const received = new Promise((resolve) => server.onReceived((_handle, payload) => resolve(payload.length)))
    socket.write(Buffer.from(new Uint32Array([0, size * 1024 * 1024]).buffer))
    await trickle(socket, size * 1024 - 1)
    atFullest()
    socket.end(PIECE)
    check((await received) === size * 1024 * 1024)
  },

  /** The same as one line of JSON-RPC. */
  async line(size, atFullest) {
    const bridge = createBridge({ endpoints: { rpc: { transport: pipe(uniqueName()), protocol: jsonRpc() } } })
    await bridge.listen()
    const socket = connect(pipePath(bridge.address('rpc')))
    await once(socket, 'connect')
    const received = new Promise((resolve) => bridge.onReceived('rpc:text', ([text]) => resolve(text.length)))
    socket.write('{"method":"text","params":["')
    await trickle(socket, size * 1024)
    atFullest()
    socket.end('"]}\n')
    check((await received) === size * 1024 * 1024)
    await bridge.close()
  },

  /** `size` calls, none of which is answered until all have arrived. */
  async pending(size, atFullest) {
    const client = newClientConnection(name)
    const held = []
    const off = server.onInvoked(
      (_handle, payload, { connection, promiseId }) => {
        if (held.push([connection, promiseId, payload]) < size) return
        atFullest()
        for (const call of held) server.sendResult(...call)
      },
      { manual: true },
    )
    await client.connect()
    await Promise.all(Array.from({ length: size }, async (_, n) => check(Number(await client.invoke(String(n))) === n)))
    off()
    await client.disconnect()
  },

  /** `size` clients, which connect and make 20 calls each. */
  async peers(size, atFullest) {
    server.onInvoked((_handle, payload) => payload)
    const clients = Array.from({ length: size }, () => newClientConnection(name))
    const work = async (client) => {
      await client.connect()
      for (let n = 0; n < 20; n++) check(Number(await client.invoke(String(n))) === n)
    }
    await Promise.all(clients.map(work))
    atFullest()
    await Promise.all(clients.map((client) => client.disconnect()))
  },
}

function liveBytes() {
  // Twice: buffers are swept after the collection that finds them.
  globalThis.gc()
  globalThis.gc()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  return heapUsed + arrayBuffers
}

const work = (atFullest) => WORK[process.argv[2]](Number(process.argv[3]), atFullest)
await server.connect()
// To warm up, then for time, then for memory, as collecting would count as time.
await work(() => {})
const started = performance.now()
await work(() => {})
const ms = performance.now() - started
const before = liveBytes()
let bytes
await work(() => (bytes = liveBytes() - before))
await server.disconnect()
console.log(JSON.stringify({ ms, bytes }))
