// An app that is driven frame by frame, for what the real one never sends or hides from its caller.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { type AddressInfo, createServer } from 'node:net'
import { Duplex, Writable } from 'node:stream'
import { expect, onTestFinished } from 'vitest'
import { pipePath, privatePipeName } from '../../src/node/transports/pipe.js'
import { FrameReader } from '../../src/node/wire/frame-reader.js'
import { sanitizerReport } from '../native/sanitizers.js'

const kinds = ' hello welcome refuse event call stream result error cancel item ack ping pong later'.split(' ')
export const RESULT = 0x80000000

export function header(handle, size) {
  return Buffer.from(new Uint32Array([handle, size]).buffer)
}

/** `value` is sent as JSON, unless it is a Buffer. */
export function frame(kind, { handle = 0, id = 0, name = '', value = undefined } = {}) {
  const bytes = Buffer.isBuffer(value) ? value : Buffer.from(JSON.stringify(value) ?? '')
  const body = Buffer.concat([header(kinds.indexOf(kind) + name.length * 0x10000, id), Buffer.from(name), bytes])
  return Buffer.concat([header(handle, body.length), body])
}

export const call = (handle, name, value) => frame('call', { handle, name, value })
export const welcome = (limits) =>
  frame('welcome', { id: 1, value: { maxMessageBytes: 2 ** 26, maxDepth: 256, ...limits } })

/** Starts a helper, and gathers its output and its exit code. A sanitizer's report fails the test. */
export function startProcess([command, ...args], env: NodeJS.ProcessEnv = {}) {
  const isStdio = env.NATIVE_IPC_TRANSPORT === 'stdio'
  const child = spawn(command, args, {
    env: { ...process.env, ...env },
    stdio: [isStdio ? 'pipe' : 'ignore', 'pipe', 'pipe'],
  })
  const started = { child, stdout: '', stderr: '', exit: once(child, 'close').then(([code, signal]) => signal ?? code) }
  if (!isStdio) child.stdout.setEncoding('utf8').on('data', (text) => (started.stdout += text))
  child.stderr.setEncoding('utf8').on('data', (text) => (started.stderr += text))
  onTestFinished(async () => {
    child.kill('SIGKILL')
    await started.exit
    expect(started.stderr).not.toMatch(sanitizerReport)
  })
  return started
}

/** stdin and stdout as one socket. As in the real app, a failed write does not cost what is yet to be read. */
function joinStdio({ stdin, stdout }) {
  const writable = new Writable({
    write: (chunk, _encoding, done) => stdin.write(chunk, () => done()),
    destroy: (error, done) => (stdin.destroy(), done(error)),
  })
  const socket = Duplex.from({ readable: stdout, writable })
  stdin.on('error', (error) => socket.emit('error', error))
  return socket.on('end', () => socket.end())
}

async function connect(commandLine, transport, name, extraEnv) {
  const start = (endpoint) => {
    const env = { NATIVE_IPC_TRANSPORT: transport, NATIVE_IPC_ENDPOINT: endpoint, NATIVE_IPC_TOKEN: 'secret' }
    return startProcess(commandLine, { ...env, ...extraEnv })
  }
  if (transport === 'stdio') {
    const started = start('stdio')
    return [started, joinStdio(started.child)]
  }
  const server = transport === 'tcp' ? createServer().listen(0, '127.0.0.1') : createServer().listen(pipePath(name))
  await once(server, 'listening')
  const started = start(transport === 'tcp' ? `127.0.0.1:${(server.address() as AddressInfo).port}` : name)
  const exitedFirst = started.exit.then((code) => Promise.reject(new Error(`Exit ${code}: ${started.stderr}`)))
  const [socket] = await Promise.race([once(server, 'connection'), exitedFirst]).finally(() => server.close())
  return [started, socket]
}

/** Resolves once the helper has connected, and has been sent `greeting`. */
export async function startScriptedApp(
  helper,
  { args = [], greeting = welcome(), name = privatePipeName(), transport = helper.transport ?? 'pipe', env = {} } = {},
) {
  const [started, socket] = await connect([...helper.commandLine, ...args], transport, name, env)
  const closed = new Promise((resolve) => socket.once('close', resolve))

  const frames = []
  const reader = frameReader((received) => frames.push(received))
  // A helper that exits with input unread resets the connection. Its exit code is what the tests judge.
  socket.on('data', (chunk) => reader.push(chunk)).on('error', () => {})
  // A clean exit, so that LeakSanitizer gets its turn.
  onTestFinished(async () => {
    socket.destroy()
    await started.exit
  })

  const all = (match) => frames.filter((one) => Object.entries(match).every(([key, value]) => one[key] === value))
  const next = async (match) => {
    await expect.poll(() => all(match).length, { message: `a frame like ${JSON.stringify(match)}` }).toBeGreaterThan(0)
    return frames.splice(frames.indexOf(all(match)[0]), 1)[0]
  }
  const write = (...pieces) => socket.write(Buffer.concat(pieces))
  const answer = (id) => next({ handle: RESULT + id })
  const invoke = (name, value) => (write(call(9999, name, value)), answer(9999))

  const hello = await next({ kind: 'hello' })
  write(greeting)
  return Object.assign(started, { socket, closed, hello, all, next, write, answer, invoke })
}

function frameReader(onFrame) {
  let handle
  return new FrameReader({
    headerBytes: 8,
    header(bytes, offset) {
      handle = bytes.readUInt32LE(offset)
      return bytes.readUInt32LE(offset + 4)
    },
    body(pieces) {
      const body = Buffer.concat(pieces)
      const nameEnd = 8 + body.readUInt16LE(2)
      const [json] = body.toString('utf8', nameEnd).split('\0')
      onFrame({
        handle,
        kind: kinds[body[0]],
        id: body.readUInt32LE(4),
        name: body.toString('utf8', 8, nameEnd),
        bytes: body.subarray(nameEnd),
        get value() {
          return json === '' ? undefined : JSON.parse(json)
        },
      })
    },
  })
}
