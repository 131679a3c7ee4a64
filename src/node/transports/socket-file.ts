import { createHash, randomBytes } from 'node:crypto'
import { chmodSync, lstatSync, mkdirSync, renameSync, rmSync } from 'node:fs'
import { connect, createServer, type Server } from 'node:net'
import { dirname } from 'node:path'
import { isMainThread } from 'node:worker_threads'
import { IpcError, messageOf } from '../../shared/errors.js'
import { inUse, listen } from './socket-server.js'

/** The size of `sun_path`, less its NUL. The system cuts a longer path short without a word. */
export const MAX_SOCKET_PATH_BYTES = process.platform === 'linux' ? 107 : 103

export interface SocketFileOptions {
  readonly isMultiuser: boolean
  /** Nobody else can know the name, so nobody will ask who owns it. */
  readonly isPrivate: boolean
}

export interface SocketFile {
  /** False once something has deleted or replaced it, as cleaners of `/tmp` do. */
  isInPlace(): boolean
  /** Wraps the closing of the server, so that it removes our files and nothing else. */
  release(close: () => Promise<void>): Promise<void>
}

/**
 * Listens on a Unix socket. Only connecting tells a live owner from a dead one, and a single-connection server would
 * drop its client for the visitor. So our servers hold a second socket, which is asked first.
 */
export async function listenOnFile(server: Server, path: string, options: SocketFileOptions): Promise<SocketFile> {
  try {
    const mode = options.isMultiuser ? 0o755 : 0o700
    withUmask(0o022, () => mkdirSync(dirname(path), { recursive: true, mode }))
  } catch (thrown) {
    throw new IpcError('INVALID_ENDPOINT', `Cannot make the folder for ${path}: ${messageOf(thrown)}`)
  }
  if (options.isPrivate) return claim(server, path, path, options)
  const sign = createServer((visitor) => visitor.destroy())
  const signFile = await claim(sign, signPath(path), path, options)
  const closeSign = (): Promise<void> => signFile.release(() => new Promise((resolve) => sign.close(() => resolve())))
  try {
    const file = await claim(server, path, path, options)
    return { ...file, release: async (close) => void (await Promise.all([file.release(close), closeSign()])) }
  } catch (thrown) {
    await closeSign()
    throw thrown
  }
}

function signPath(path: string): string {
  if (Buffer.byteLength(`${path}.owner`) <= MAX_SOCKET_PATH_BYTES) return `${path}.owner`
  return `/tmp/native-ipc-${createHash('sha256').update(path).digest('hex').slice(0, 32)}.owner`
}

async function claim(
  server: Server,
  path: string,
  name: string,
  { isMultiuser }: SocketFileOptions,
): Promise<SocketFile> {
  try {
    await removeIfDead(path, name)
  } catch (thrown) {
    if (thrown instanceof IpcError) throw thrown
    throw new IpcError('INVALID_ENDPOINT', `Cannot take over ${path}: ${messageOf(thrown)}`)
  }
  // Binding is synchronous, so the mask is in force for that call alone.
  await withUmask(0o077, () => listen(server, { path })).catch((error: IpcError) => {
    throw error.code === 'ENDPOINT_IN_USE' ? inUse(name) : error
  })
  const ours = identify(path)
  try {
    chmodSync(path, isMultiuser ? 0o666 : 0o600)
  } catch (thrown) {
    server.close()
    throw new IpcError('INVALID_ENDPOINT', `Cannot set who may use ${path}: ${messageOf(thrown)}`)
  }
  const release: SocketFile['release'] = (close) => {
    // Node deletes whatever lies at the path by now, so something that is not ours steps aside for that moment.
    const found = identify(path)
    const aside = found !== undefined && found !== ours ? `${path}.${randomBytes(6).toString('hex')}` : undefined
    const isAside = aside !== undefined && tryRename(path, aside)
    const closed = close()
    if (isAside) tryRename(aside, path)
    return closed
  }
  return { isInPlace: () => identify(path) === ours, release }
}

/** A worker thread may not set the mask, so there the process's own holds. */
function withUmask<T>(mask: number, work: () => T): T {
  if (!isMainThread) return work()
  const before = process.umask(mask)
  try {
    return work()
  } finally {
    process.umask(before)
  }
}

async function removeIfDead(path: string, name: string): Promise<void> {
  const found = identify(path)
  if (found === undefined) return
  if (!lstatSync(path).isSocket()) {
    throw new IpcError('INVALID_ENDPOINT', `${path} exists and is no socket. Move it, or choose another name`)
  }
  if ((await mayBeAlive(path)) || (identify(path) ?? found) !== found) throw inUse(name)
  rmSync(path, { force: true })
}

function mayBeAlive(path: string): Promise<boolean> {
  return new Promise((resolve) => {
    const probe = connect(path, () => {
      probe.destroy()
      resolve(true)
    })
    probe.on('error', ({ code }: NodeJS.ErrnoException) => resolve(code !== 'ECONNREFUSED' && code !== 'ENOENT'))
  })
}

function identify(path: string): string | undefined {
  try {
    const stats = lstatSync(path, { bigint: true })
    return `${stats.ino} ${stats.mtimeNs} ${stats.isSocket()}`
  } catch {
    return undefined
  }
}

function tryRename(from: string, to: string): boolean {
  try {
    renameSync(from, to)
    return true
  } catch {
    // What we may not rename, Node may not delete either.
    return false
  }
}
