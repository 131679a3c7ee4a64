import { Kind, type Message } from '../../shared/calls/message.js'
import { IpcError } from '../../shared/errors.js'
import { MESSAGE_OVERHEAD, MiB, STREAM_WINDOW } from '../../shared/limits.js'
import { Queue } from '../../shared/queue.js'
import { weigh } from '../../shared/values/payload.js'
import type { Session } from '../wire/session.js'

/** Reading pauses while a stream's reader is this far behind. */
const AHEAD_BYTES = 4 * MiB
/** A reader that takes nothing for this long must not keep the helper's other messages waiting. */
const PATIENCE_MS = 1000

interface Unread {
  readonly sizes: Queue<number>
  bytes: number
  isStalled: boolean
}

/**
 * Bounds the streams of a helper that knows of no acks. The whole connection is paused for a slow reader, unless that
 * would hold up a call. Then items pile up instead, until the stream fails with `BUSY`.
 */
export class StreamBrake {
  readonly #session: Session
  readonly #calls = new Set<number>()
  readonly #streams = new Map<number, Unread>()
  #release: (() => void) | undefined

  constructor(session: Session) {
    this.#session = session
  }

  /** The calls and streams that someone waits for. */
  get pending(): number[] {
    return [...this.#calls, ...this.#streams.keys()]
  }

  /** Follows what the app writes. */
  wrote({ kind, id, payload }: Message): void {
    if (kind === Kind.call) this.#calls.add(id)
    else if (kind === Kind.stream) this.#streams.set(id, { sizes: new Queue(), bytes: 0, isStalled: false })
    else if (kind === Kind.cancel) this.forget(id)
    else if (kind === Kind.ack) this.#acknowledge(id, Number(payload))
    else return
    this.release()
  }

  /** Call it before the item is handed to the session. */
  noteItem({ id, payload }: Message): void {
    this.#session.inTurn(() => {
      const stream = this.#streams.get(id)
      if (!stream) return
      // Within one window, the reader may have taken everything and only owe its ack.
      const behind = stream.bytes > STREAM_WINDOW.bytes || stream.sizes.size > STREAM_WINDOW.items ? stream.bytes : 0
      const limit = this.#session.host.settings.limits.maxQueuedBytes / 2
      if (behind > limit) return this.#overflow(id, stream)
      const isAhead = behind > Math.min(AHEAD_BYTES, limit / 2)
      const size = weigh(payload) + MESSAGE_OVERHEAD
      stream.sizes.push(size)
      stream.bytes += size
      if (isAhead && !stream.isStalled && this.#calls.size === 0) this.#pause(stream)
    })
  }

  forget(id: number): void {
    if (!this.#calls.delete(id)) this.#streams.delete(id)
  }

  release(): void {
    this.#release?.()
  }

  #acknowledge(id: number, count: number): void {
    const stream = this.#streams.get(id)
    if (!stream) return
    for (let done = 0; done < count; done++) stream.bytes -= stream.sizes.shift() ?? 0
    stream.isStalled = false
  }

  #pause(stream: Unread): void {
    if (this.#session.hasInputEnded) return
    const paused = new Promise<void>((resolve) => {
      const timer = setTimeout(() => {
        stream.isStalled = true
        this.release()
      }, PATIENCE_MS)
      this.#release = (): void => {
        this.#release = undefined
        clearTimeout(timer)
        resolve()
      }
    })
    this.#session.inbox.waitFor(paused)
  }

  #overflow(id: number, { bytes }: Unread): void {
    const fix = 'Read faster, or raise maxQueuedBytes'
    this.#session.peer?.failCall(id, new IpcError('BUSY', `The reader is ${bytes} bytes behind the helper. ${fix}`))
  }
}
