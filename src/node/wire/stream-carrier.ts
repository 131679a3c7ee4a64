import { Socket } from 'node:net'
import type { Duplex, Readable, Writable } from 'node:stream'
import { MiB } from '../../shared/limits.js'
import type { Ending } from '../../shared/status.js'
import type { Settings } from '../transports/transport.js'
import type { Carrier, CarrierEvents } from './carrier.js'
import { Outbox } from './outbox.js'
import { Receipts } from './receipts.js'
import { endSocket, isTcp, keepReadingAfterFailedWrite, readWithoutTicks, STALLED_MS } from './sockets.js'

/** A long burst is written as it grows, so that the other process can start on it. */
const FLUSH_BYTES = 4 * 1024
/** A backlog is written in parts, so that its sends resolve as they go. */
const WRITE_BYTES = MiB
/** How long the input may stay open and silent after a write has failed. */
const DEAF_MS = 1000

/** Carries bytes on a socket, or on the two streams of stdio. */
export class StreamCarrier implements Carrier {
  readonly kind: 'bytes' | 'stdio'
  readonly isTcp: boolean
  readonly outbox = new Outbox()
  bytesRead = 0
  canWrite = true
  readonly #input: Readable
  readonly #output: Writable
  readonly #stalledMs: number
  readonly #receipts = new Receipts()
  #events: CarrierEvents | undefined
  /** How many bytes the output has been given. */
  #handedOver = 0
  #isHeld = false
  #isScheduled = false
  #isWriting = false
  #hasEnded = false
  #hasOutputEnded = false
  #deafTimer: NodeJS.Timeout | undefined

  constructor({ side }: Settings, input: Readable, output: Writable = input as Duplex) {
    this.kind = output === (input as Duplex) ? 'bytes' : 'stdio'
    this.isTcp = isTcp(input)
    this.#input = input
    this.#output = output
    this.#stalledMs = STALLED_MS[side]
    // We end our half ourselves, after answering what came before the other side ended its own.
    if (this.kind === 'bytes') (input as Duplex).allowHalfOpen = true
    if (input instanceof Socket) readWithoutTicks(input)
    keepReadingAfterFailedWrite(output, this.#onBroken, this.#onWritten)
    output.on('error', this.#onBroken).once('close', this.#onBroken)
  }

  get unsentBytes(): number {
    return this.outbox.bytes + this.#output.writableLength
  }

  listen(events: CarrierEvents): void {
    const input = this.#input
    // A pipe is reset whenever its other end closes with bytes unread, which says nothing of how it left.
    const mayReset = !this.isTcp
    const onData = (chunk: Buffer): void => {
      this.bytesRead += chunk.length
      this.#events?.data(chunk, false)
      if (!this.#hasEnded || !this.#events) return
      // No inbox paces it any more, so it gets one read for each turn of the event loop.
      input.pause()
      setImmediate(() => input.resume())
    }
    const onEnd = (ending?: Ending): void => {
      // A stream that was destroyed while paused still holds what it had read.
      input.off('data', onData)
      for (let chunk: unknown; this.#events && (chunk = input.read());) onData(chunk as Buffer)
      this.#finish(ending)
    }
    this.#events = events
    input.on('data', onData).once('end', onEnd)
    input.once('close', () => onEnd())
    input.on('error', ({ code, message }: NodeJS.ErrnoException) =>
      onEnd(mayReset && code === 'ECONNRESET' ? undefined : { reason: 'dropped', message }),
    )
  }

  pause(): void {
    this.#input.pause()
  }

  resume(): void {
    this.#input.resume()
  }

  commit(): void {
    if (this.outbox.bytes >= FLUSH_BYTES) return this.flush()
    if (this.#isScheduled) return
    this.#isScheduled = true
    // A microtask, not a timer: a burst shares one write, and a lone call does not wait.
    void Promise.resolve().then(this.flush)
  }

  whenWritten(done: (isWritten: boolean) => void): void {
    if (this.#isHeld) done(this.canWrite)
    else this.#receipts.wait(this.#handedOver + this.outbox.bytes, done)
  }

  hold(): void {
    this.#isHeld = true
  }

  release(): void {
    if (!this.#isHeld) return
    this.#isHeld = false
    this.flush()
  }

  end(): void {
    this.#hasEnded = true
    if (this.kind !== 'stdio') this.#events = undefined
    this.#input.resume()
    this.endOutput()
  }

  endOutput(): void {
    clearTimeout(this.#deafTimer)
    if (!this.#isHeld && this.outbox.bytes > 0) this.#write(Infinity)
    this.#hasOutputEnded = true
    endSocket(this.#output, this.#stalledMs)
  }

  /** While the output is full, messages stay packed in the outbox: in its own queue each would cost many times its size. */
  protected readonly flush = (): void => {
    this.#isScheduled = false
    while (!this.#isHeld && this.outbox.bytes > 0 && this.#output.writableLength === 0) this.#write(WRITE_BYTES)
  }

  #write(most: number): void {
    const output = this.#output
    const pieces = this.outbox.take(most)
    // What was written before the end may still be on its way, so this is no break.
    if (this.#hasOutputEnded) return
    if (!output.writable) this.#onBroken()
    if (!this.canWrite) return
    this.#isWriting = true
    if (pieces.length > 1) output.cork()
    for (const piece of pieces) {
      this.#handedOver += piece.length
      output.write(piece)
    }
    if (pieces.length > 1) output.uncork()
    this.#isWriting = false
    this.#noteWritten()
  }

  readonly #onWritten = (): void => {
    if (this.#isWriting) return
    this.#noteWritten()
    this.flush()
  }

  #noteWritten(): void {
    if (!this.#output.destroyed) this.#receipts.reach(this.#handedOver - this.#output.writableLength)
  }

  readonly #onBroken = (): void => {
    if (!this.canWrite) return
    this.canWrite = false
    this.#receipts.fail()
    if (this.#events && !this.#hasEnded && !this.#hasOutputEnded) this.#awaitEnd(-1)
  }

  /** The input most often ends next. If it does not, the other side has closed its own input alone. */
  #awaitEnd(seen: number): void {
    this.#deafTimer = setTimeout(() => {
      if (this.#input.isPaused() || seen !== this.bytesRead) this.#awaitEnd(this.bytesRead)
      else this.#finish({ reason: 'dropped', message: 'it stopped reading' })
    }, DEAF_MS / 2)
  }

  #finish(ending: Ending | undefined): void {
    const events = this.#events
    this.#events = undefined
    clearTimeout(this.#deafTimer)
    events?.ended(ending)
  }
}
