// The relay that a careful team writes by hand: ipcMain.handle, a sender check, a pending map and one write a frame.
const { spawn } = require('node:child_process')
const { once } = require('node:events')
const { createServer } = require('node:net')
const { ipcMain } = require('electron')
const { pipePath, uniqueName } = require('../node/pipes.cjs')

const FORMATS = {
  text: { encode: (text) => Buffer.from(text), decode: (body) => body.toString() },
  json: { encode: (value) => Buffer.from(JSON.stringify(value)), decode: (body) => JSON.parse(body.toString()) },
  bytes: { encode: (bytes) => bytes, decode: (body) => body },
  typed: {
    encode: (value, name, isStream) => typedBody(isStream ? 6 : 5, 0, name, value),
    decode: typedValue,
  },
}

/** Serves `baseline:NAME` from a helper of its own. Returns the function that ends it. */
async function relay(name, format, command, webContents) {
  const { encode, decode } = FORMATS[format]
  const endpoint = uniqueName()
  const server = createServer().listen(pipePath(endpoint))
  const helper = spawn(command, { env: { ...process.env, NATIVE_IPC_ENDPOINT: endpoint }, stdio: 'inherit' })
  const [socket] = await once(server, 'connection')
  const pending = new Map()
  // A stream's items that the page has yet to take. The helper may run one ahead, so that the two overlap.
  const unread = []
  let lastId = 0

  function write(handle, body) {
    const header = Buffer.allocUnsafe(8)
    header.writeUInt32LE(handle, 0)
    header.writeUInt32LE(body.length, 4)
    socket.cork()
    socket.write(header)
    socket.write(body)
    socket.uncork()
  }

  readFrames(socket, (handle, body) => {
    if (handle === 0 && format === 'typed') {
      if (body[0] === 1) return write(0, typedBody(2, 1, '', { maxMessageBytes: 2 ** 26, maxDepth: 256 }))
      webContents.send(`baseline:${name}`, decode(body))
      unread.push(body.readUInt32LE(4))
      return void (unread.length < 2 && write(0, typedBody(11, unread[0], '', 1)))
    }
    if (handle === 0) return webContents.send(`baseline:${name}`, decode(body))
    pending.get(handle - 0x80000000)?.(decode(body))
    pending.delete(handle - 0x80000000)
  })
  ipcMain.handle(`baseline:${name}`, (event, payload, method, isStream) => {
    if (event.senderFrame !== webContents.mainFrame) throw new Error('Forbidden')
    return new Promise((resolve) => {
      pending.set(++lastId, resolve)
      write(lastId, encode(payload, method, isStream))
    })
  })
  ipcMain.on(`baseline:${name}:taken`, () => {
    unread.shift()
    if (unread.length > 0) write(0, typedBody(11, unread[0], '', 1))
  })
  ipcMain.on(`baseline:${name}`, (_event, payload) => write(0, encode(payload)))
  // A typed helper takes calls only after the welcome.
  if (format === 'typed') await once(socket, 'data')
  return async () => {
    server.close()
    socket.end()
    await once(helper, 'exit')
  }
}

/** Joins chunks once for each frame, not once for each read. */
function readFrames(socket, onFrame) {
  let chunks = []
  let buffered = 0
  let needed = 8
  socket.on('data', (chunk) => {
    chunks.push(chunk)
    if ((buffered += chunk.length) < needed) return
    let bytes = chunks.length === 1 ? chunk : Buffer.concat(chunks)
    while (bytes.length >= (needed = bytes.length < 8 ? 8 : 8 + bytes.readUInt32LE(4))) {
      onFrame(bytes.readUInt32LE(0), bytes.subarray(8, needed))
      bytes = bytes.subarray(needed)
    }
    chunks = bytes.length > 0 ? [bytes] : []
    buffered = bytes.length
  })
}

/** JSON, or the binary part where there is one. */
function typedValue(body) {
  const jsonEnd = body.indexOf(0, 8)
  if (jsonEnd >= 0) return body.subarray(body.indexOf(0, jsonEnd + 1) + 1)
  return body.length > 8 ? JSON.parse(body.toString('utf8', 8)) : undefined
}

function typedBody(kind, id, name, value) {
  const body = Buffer.from(`\0\0\0\0\0\0\0\0${name}${JSON.stringify(value)}`)
  body[0] = kind
  body.writeUInt16LE(name.length, 2)
  body.writeUInt32LE(id, 4)
  return body
}

module.exports = { relay }
