import { randomBytes } from 'node:crypto'
import type { Socket } from 'node:net'
import { tmpdir } from 'node:os'
import { isAbsolute, join } from 'node:path'
import { checkFlag, invalid, rejectUnknown } from '../settings.js'
import { OUR_FRAMES } from '../wire/frame-protocol.js'
import { StreamCarrier } from '../wire/stream-carrier.js'
import { dialSocket, isClient, keepDialing, type RoleOptions } from './dial.js'
import { listenOnFile, MAX_SOCKET_PATH_BYTES } from './socket-file.js'
import { listen, SocketServer } from './socket-server.js'
import { carrierTransport, type Carry, type Transport } from './transport.js'

export interface PipeOptions extends RoleOptions {
  /** Lets other users connect: on Windows, also from other machines through SMB. @default false */
  allowMultiuserAccess?: boolean
}

const IS_WINDOWS = process.platform === 'win32'
const MAX_WINDOWS_PATH = 256

const WINDOWS_PIPE = /^[\\/]{2}[^\\/]+[\\/]pipe[\\/]./i
const KEYS = ['role', 'reconnect', 'allowMultiuserAccess']
/** The least of a private pipe's name that is kept where its folder leaves little room. */
const SHORTEST_PRIVATE_NAME = 12

/** The named pipe `\\.\pipe\name` on Windows, and the Unix socket `/tmp/name` elsewhere. */
export function pipe(name: string, options?: PipeOptions): Transport
/** A Unix socket or a Windows pipe, by its full path. */
export function pipe(options: PipeOptions & { path: string }): Transport
export function pipe(place: string | (PipeOptions & { path: string }), second?: PipeOptions): Transport {
  const hasPath = typeof place === 'object' && place !== null
  if (hasPath && second !== undefined) throw invalid('pipe({ path }) takes its other options in the same object')
  const options = hasPath ? place : second === undefined ? {} : second
  rejectUnknown(options, hasPath ? ['path', ...KEYS] : KEYS, 'A pipe')
  checkFlag('allowMultiuserAccess', options.allowMultiuserAccess)
  const path = hasPath ? checkFullPath(place.path) : undefined
  return carrierTransport('pipe', OUR_FRAMES, async (host, startSession) => {
    if (path !== undefined) return { ...(await carryOnPipe(path, path, options)(host, startSession)), path }
    const name = place as string
    const carry = carryOnPipe(name, pipePath(name), options)
    if (isAbsolute(name) || WINDOWS_PIPE.test(name)) {
      const fix = `For a socket or pipe by its full path, write pipe({ path: ${JSON.stringify(name)} })`
      host.log('warning', `pipe(${JSON.stringify(name)}) takes a name, and so means ${pipePath(name)}. ${fix}`)
    }
    return carry(host, startSession)
  })
}

export function privatePipeName(): string {
  return `native-ipc-${randomBytes(16).toString('hex')}`
}

/** A pipe for one spawned helper. It moves to the system's temporary folder where a sandbox forbids `/tmp`. */
export function privatePipe(name = privatePipeName()): Transport {
  return carrierTransport('pipe', OUR_FRAMES, async (host, startSession) => {
    try {
      const path = pipePath(name)
      return { ...(await carryOnPipe(name, path, {}, true)(host, startSession)), privateFile: path }
    } catch (thrown) {
      const room = MAX_SOCKET_PATH_BYTES - Buffer.byteLength(tmpdir()) - 1
      if (IS_WINDOWS || tmpdir() === '/tmp' || room < SHORTEST_PRIVATE_NAME) throw thrown
      const path = join(tmpdir(), name.slice(-room))
      return { ...(await carryOnPipe(path, path, {}, true)(host, startSession)), path, privateFile: path }
    }
  })
}

export function pipePath(name: string): string {
  checkText("A pipe's name", name)
  if (name.split(/[\\/]/).includes('..') || name.endsWith('/')) {
    throw invalid(`The pipe name ${JSON.stringify(name)} must not hold ".." or end in a slash`)
  }
  return checkLength(IS_WINDOWS ? `\\\\.\\pipe\\${name}` : `/tmp/${name}`)
}

function checkFullPath(path: string): string {
  checkText("A pipe's path", path)
  if (IS_WINDOWS ? WINDOWS_PIPE.test(path) : isAbsolute(path) && !path.endsWith('/')) return checkLength(path)
  const example = IS_WINDOWS ? '\\\\.\\pipe\\name' : '/run/name.sock'
  throw invalid(`path is a full path such as ${example}, not ${JSON.stringify(path)}. For a name, write pipe(name)`)
}

function checkText(what: string, text: string): void {
  if (typeof text === 'string' && text !== '' && !text.includes('\0') && text.isWellFormed()) return
  throw invalid(`${what} is text that is not empty and has no NUL, not ${JSON.stringify(text)}`)
}

function checkLength(path: string): string {
  const [size, limit] = IS_WINDOWS ? [path.length, MAX_WINDOWS_PATH] : [Buffer.byteLength(path), MAX_SOCKET_PATH_BYTES]
  if (size <= limit) return path
  throw invalid(`The path ${path} is ${size} bytes long, and the system allows ${limit}. Choose a shorter name`)
}

function carryOnPipe(address: string, path: string, options: PipeOptions, isPrivate = false): Carry {
  return async (host, startSession) => {
    const speak = (socket: Socket, onAdmitted?: () => void): void =>
      void startSession(new StreamCarrier(host.settings, socket), onAdmitted)
    if (isClient(options, host)) {
      return keepDialing(address, options, host, (signal, onConnected) =>
        dialSocket({ path }, signal, (socket) => speak(socket, onConnected)),
      )
    }
    const isMultiuser = options.allowMultiuserAccess === true
    const sockets = new SocketServer(host, speak)
    if (IS_WINDOWS) {
      await listen(sockets.server, { path, readableAll: isMultiuser, writableAll: isMultiuser })
      return { address, close: () => sockets.close() }
    }
    const bind = (): ReturnType<typeof listenOnFile> => listenOnFile(sockets.server, path, { isMultiuser, isPrivate })
    let file = await bind()
    let rebinding: Promise<unknown> | undefined
    const rebind = async (): Promise<void> => {
      if (file.isInPlace()) return
      await file.release(async () => void sockets.server.close())
      file = await bind()
    }
    return {
      address,
      rebind: async () => void (await (rebinding ??= rebind().finally(() => (rebinding = undefined)))),
      async close(): Promise<void> {
        if (rebinding) await rebinding.catch(() => {})
        await file.release(() => sockets.close())
      },
    }
  }
}
