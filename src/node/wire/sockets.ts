import type { Socket } from 'node:net'
import type { Duplex, Readable, Writable } from 'node:stream'

const LINGER = { flushedMs: 250, longestMs: 30_000 }
/** Less than this surely fits the other side's receive buffer. */
const SMALL_BYTES = 64 * 1024

/** How long a closing connection may stand still. A helper waits longer, since it holds up nobody. */
export const STALLED_MS = { app: 5000, helper: LINGER.longestMs } as const

type Done = (error?: Error | null) => void

/**
 * Node destroys a socket when a write fails, and with it all that the other side wrote before it closed. After this,
 * a failed write only calls `onBroken`, and the socket is read to its end. `onDone` follows each write, without
 * the tick that a write's own callback takes, which in Electron wakes a second thread.
 */
export function keepReadingAfterFailedWrite(socket: Writable, onBroken: () => void, onDone?: () => void): void {
  const forgiving =
    (done: Done): Done =>
    (error) => {
      if (error) onBroken()
      done()
      onDone?.()
    }
  const [write, writev] = [socket._write.bind(socket), socket._writev?.bind(socket)]
  socket._write = (chunk, encoding, done): void => write(chunk, encoding, forgiving(done))
  if (writev) socket._writev = (chunks, done): void => writev(chunks, forgiving(done))
}

/**
 * After each read Node takes a tick to ask for the next, which in Electron is a whole turn of two threads. This spares
 * it, for a stream that goes on unasked, as a socket does and a file does not.
 */
export function readWithoutTicks(stream: Readable): void {
  const push = stream.push.bind(stream)
  stream.push = (chunk: Buffer | null): boolean => {
    if (!chunk?.length || !stream.readableFlowing || stream.readableLength > 0) return push(chunk)
    stream.emit('data', chunk)
    return true
  }
}

/** Ends a socket after what was written to it, without waiting for ever on a peer that does not read or close. */
export function endSocket(stream: Writable, stalledMs: number = STALLED_MS.app): void {
  if (stream.destroyed || ending.has(stream)) return
  ending.add(stream)
  const socket = stream as Partial<Socket>
  const destroy = (): void => void stream.destroy()
  let timer = setTimeout(destroy, LINGER.longestMs)
  socket.setTimeout?.(stalledMs, destroy)
  stream.once('close', () => clearTimeout(timer))
  // Closing with unread input would reset the connection, and could cost the peer our last bytes.
  socket.resume?.()
  stream.end(() => {
    // On TCP the system may still hold bytes, and would drop them if the peer wrote to a closed socket.
    if (stream.destroyed || (isTcp(stream) && (socket.bytesWritten ?? 0) > SMALL_BYTES)) return
    clearTimeout(timer)
    timer = setTimeout(destroy, LINGER.flushedMs)
  })
}

const ending = new WeakSet<Writable>()

export function isTcp(stream: object): boolean {
  return (stream as Partial<Socket>).localPort !== undefined
}

export function whenClosed(socket: Duplex): Promise<void> {
  return socket.closed ? Promise.resolve() : new Promise((resolve) => socket.once('close', () => resolve()))
}
