import { IpcError, messageOf, tooLarge } from '../../shared/errors.js'
import type { Pile } from './pile.js'

export interface Sink {
  readonly maxBytes: number
  body(bytes: Buffer): void
  /** A line outside any body. */
  stray(line: Buffer): void
}

/** Cuts one connection's bytes into bodies. Its methods throw to end the connection. */
export interface Cutter {
  /** Takes one thing off the pile, or returns false to wait for more. */
  cut(pile: Pile): boolean
  /** No more will come: takes what needs no end mark. Says whether a body was cut short. */
  finish(pile: Pile): boolean
}

const CR = 0x0d
const LF = Buffer.from('\n')

export function lineCutter(sink: Sink): Cutter {
  const body = (line: Buffer): void => sink.body(line.at(-1) === CR ? line.subarray(0, -1) : line)
  return delimiterCutter(LF, { ...sink, body }, 1)
}

/** `slack` is how much of a body may turn out to belong to its end mark. */
export function delimiterCutter(delimiter: Buffer, sink: Sink, slack = 0): Cutter {
  const needle = delimiter.length === 1 ? (delimiter[0] as number) : delimiter
  let searched = 0
  return {
    cut(pile): boolean {
      const end = pile.bytes.indexOf(needle, searched)
      searched = end < 0 ? Math.max(pile.size - delimiter.length + 1, 0) : 0
      if (Math.max(end, searched) > sink.maxBytes + slack) {
        const fix = 'Raise maxMessageBytes, or check that the helper ends each message as the framing says'
        throw new IpcError('TOO_LARGE', `A message has passed the limit of ${sink.maxBytes} bytes. ${fix}`)
      }
      if (end < 0) return false
      const body = pile.take(end)
      pile.skip(delimiter.length)
      sink.body(body)
      return true
    },
    finish(pile): boolean {
      searched = 0
      if (pile.size > 0) sink.body(pile.take(pile.size))
      return false
    },
  }
}

/** `measure` gives the whole size of the first message once it can tell. The body is what follows `headerBytes`. */
export function sizeCutter(measure: (buffered: Buffer) => unknown, headerBytes: number, sink: Sink): Cutter {
  let size: number | undefined
  return {
    cut(pile): boolean {
      size ??= checkedSize(measure, pile.bytes)
      const bodyBytes = (size ?? pile.size) - headerBytes
      if (bodyBytes > sink.maxBytes) throw tooLarge(bodyBytes, sink.maxBytes)
      if (size === undefined || pile.size < size) return false
      const message = pile.take(size)
      size = undefined
      sink.body(message.subarray(headerBytes))
      return true
    },
    finish: (pile) => size !== undefined || pile.bytes.some((byte) => byte > 0x20),
  }
}

function checkedSize(measure: (buffered: Buffer) => unknown, buffered: Buffer): number | undefined {
  let size: unknown
  try {
    size = measure(buffered)
  } catch (thrown) {
    throw new IpcError('PROTOCOL', `The framing function threw: ${messageOf(thrown)}`)
  }
  if (size === undefined || (typeof size === 'number' && Number.isInteger(size) && size > 0)) return size
  const found = typeof size === 'number' ? size : typeof size
  throw new IpcError('PROTOCOL', `The framing function returns a size of 1 or more, or undefined, not ${found}`)
}

/** No real header is longer, or has more beside it. */
const HEADER = { longestLine: 1024, mostLines: 100 }

const USUAL_HEADER = /^Content-Length: (\d+)\r\n\r\n/

/** Headers as in LSP. A log line may look like one, so they count only once a length and an empty line have come. */
export function contentLengthCutter(sink: Sink): Cutter {
  let held: Buffer[] = []
  let announced: number | undefined
  let size: number | undefined
  let isMidLine = false

  function giveUpHeaders(): void {
    for (const line of held) sink.stray(line)
    held = []
    announced = undefined
  }

  function begin(bodyBytes: number): void {
    if (bodyBytes > sink.maxBytes) throw tooLarge(bodyBytes, sink.maxBytes)
    size = bodyBytes
    held = []
    announced = undefined
  }

  function readLine(line: Buffer): void {
    if (line.length === 0 && announced !== undefined) return begin(announced)
    // A print with no newline of its own ends up in front of the header.
    const end = line.toString('latin1', Math.max(line.length - HEADER.longestLine, 0))
    const length = /content-length[ \t]*:[ \t]*(\d+)[ \t]*$/i.exec(end)
    if (length) {
      if (announced !== undefined) giveUpHeaders()
      const before = line.subarray(0, line.length - length[0].length)
      if (before.length > 0 && before.toString() !== '\ufeff') sink.stray(before)
      held.push(line.subarray(before.length))
      announced = Number(length[1])
      return
    }
    if (/^content-length[ \t]*:/i.test(end)) throw new IpcError('PROTOCOL', `The header "${end}" gives no size`)
    const header = announced === undefined ? /^(?:\xef\xbb\xbf)?(?:content|x)-[\w-]+[ \t]*:/i : /^[\w-]+[ \t]*:/
    if (header.test(end) && line.length < HEADER.longestLine && held.length < HEADER.mostLines) {
      return void held.push(line)
    }
    giveUpHeaders()
    if (line.length > 0) sink.stray(line)
  }

  const lines = lineCutter({ ...sink, maxBytes: Math.max(sink.maxBytes, HEADER.longestLine), body: readLine })
  return {
    cut(pile): boolean {
      const usual = size === undefined && !isMidLine && held.length === 0 ? USUAL_HEADER.exec(pile.peek(32)) : null
      if (usual) {
        pile.skip(usual[0].length)
        begin(Number(usual[1]))
      } else if (size === undefined && (isMidLine = !lines.cut(pile))) {
        return false
      }
      if (size === undefined) return true
      if (pile.size < size) return false
      const body = pile.take(size)
      size = undefined
      sink.body(body)
      return true
    },
    finish(pile): boolean {
      if (size !== undefined) return true
      lines.finish(pile)
      giveUpHeaders()
      return false
    },
  }
}
