import { PassThrough, type Readable } from 'node:stream'
import { readWithoutTicks } from '../wire/sockets.js'
import { Lines } from './lines.js'
import { within } from './within.js'

const TAIL_LENGTH = 2000
/** Output may be held open by something that the helper started and that has not ended. */
const END_WAIT_MS = 250

/** The end of a helper's output, short enough for an error message. */
export function tailOf(text: string): string {
  return text.slice(-TAIL_LENGTH).toWellFormed()
}

/** Reads stdout or stderr line by line. Returns what to call after the exit, which resolves once all is read. */
export function readLines(stream: Readable | null, onLine: (line: string) => void): () => Promise<void> {
  if (!stream) return async () => {}
  const lines = new Lines(onLine)
  const closed = whenClosed(stream)
  stream.setEncoding('utf8').on('data', (text: string) => {
    lines.push(text)
    // One read for each turn of the event loop, however much the helper prints.
    stream.pause()
    setImmediate(() => stream.resume())
  })
  return async () => {
    await within(END_WAIT_MS, closed)
    stream.destroy()
    lines.flush()
  }
}

/**
 * Passes stdout on to a reader with a pace of its own. Node drops unread output when a child exits, and a child of the
 * helper may keep it from ever ending. `output` keeps what is unread, and always ends after `finish`.
 */
export function handOver(stream: Readable): { output: Readable; finish: () => Promise<void> } {
  const output = new PassThrough()
  const [closed, isRead] = [whenClosed(stream), whenClosed(output)]
  let hasExited = false
  readWithoutTicks(stream)
  readWithoutTicks(output)
  stream.on('data', (chunk: Buffer) => {
    if (output.writable && !output.write(chunk) && !hasExited) stream.pause()
  })
  const resume = (): void => void stream.resume()
  output.on('drain', resume).on('close', resume)
  void closed.then(() => output.end())
  async function finish(): Promise<void> {
    hasExited = true
    resume()
    await within(END_WAIT_MS, closed)
    stream.destroy()
    await within(END_WAIT_MS, isRead)
  }
  return { output, finish }
}

export function whenClosed(stream: NodeJS.EventEmitter): Promise<void> {
  return new Promise((resolve) => stream.on('error', () => {}).once('close', () => resolve()))
}
