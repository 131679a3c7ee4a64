import { IpcError } from '../../shared/errors.js'
import { byteLength, type Payload, toPieces } from '../../shared/values/payload.js'
import { invalid, rejectUnknown } from '../settings.js'
import { contentLengthCutter, type Cutter, delimiterCutter, lineCutter, type Sink, sizeCutter } from './cutters.js'

type OneWay =
  | 'lines'
  | 'content-length'
  | 'u32le'
  | 'u32be'
  | { delimiter: string | Uint8Array }
  /** The whole size of the first message, once it can tell. Such a body keeps its header, in both directions. */
  | ((buffered: Buffer) => number | undefined)

/** How bytes are cut into bodies. */
export type Framing = OneWay | { read: OneWay; write: OneWay }

export interface FramingImpl {
  cutter(sink: Sink): Cutter
  /** The parts to write for a body. Throws if it would not be read back as one. */
  wrap(body: Payload): Payload[]
  /** Whether what it adds to a body is text. */
  readonly isText: boolean
  /** Whether the end of a WebSocket message ends a body too. */
  readonly endsWithMessage?: boolean
}

const NAMED = new Map<unknown, FramingImpl>([
  ['lines', { ...delimited(Buffer.from('\n')), cutter: lineCutter }],
  [
    'content-length',
    {
      cutter: contentLengthCutter,
      wrap: (body) =>
        typeof body === 'string'
          ? [`Content-Length: ${Buffer.byteLength(body)}\r\n\r\n${body}`]
          : [`Content-Length: ${byteLength(body)}\r\n\r\n`, body],
      isText: true,
    },
  ],
  ['u32le', prefixed('readUInt32LE', 'writeUInt32LE')],
  ['u32be', prefixed('readUInt32BE', 'writeUInt32BE')],
])

export const LINES = NAMED.get('lines') as FramingImpl

/** Nothing, if none was given. */
export function resolveFraming(framing: Framing | undefined): FramingImpl | undefined {
  if (framing === undefined) return undefined
  if (typeof framing !== 'object' || framing === null || 'delimiter' in framing) return resolveOneWay(framing)
  rejectUnknown(framing, ['read', 'write'], 'framing')
  const { wrap, isText } = resolveOneWay(framing.write)
  return { ...resolveOneWay(framing.read), wrap, isText }
}

function resolveOneWay(framing: OneWay): FramingImpl {
  if (typeof framing === 'function') {
    return { cutter: (sink) => sizeCutter(framing, 0, sink), wrap: (body) => [body], isText: true }
  }
  if (typeof framing === 'object' && framing !== null) {
    rejectUnknown(framing, ['delimiter'], 'framing')
    const { delimiter } = framing
    if ((typeof delimiter === 'string' || delimiter instanceof Uint8Array) && delimiter.length > 0) {
      return { ...delimited(Buffer.from(delimiter)), isText: typeof delimiter === 'string' }
    }
    throw invalid('framing.delimiter is text or bytes, and not empty')
  }
  const named = NAMED.get(framing)
  if (named) return named
  const names = [...NAMED.keys()].map((name) => `'${String(name)}'`).join(', ')
  throw invalid(`framing is ${names}, { delimiter }, { read, write } or a function, not ${String(framing)}`)
}

function delimited(delimiter: Buffer): FramingImpl {
  const character = delimiter.length === 1 && delimiter.readUInt8(0) < 0x80 ? delimiter.toString() : undefined
  function holdsDelimiter(body: Payload): boolean {
    if (typeof body === 'string' && character) return body.includes(character)
    // The body's end and the delimiter's start may spell one too.
    return Buffer.concat([...toPieces(body), delimiter.subarray(0, -1)]).includes(delimiter)
  }
  return {
    cutter: (sink) => delimiterCutter(delimiter, sink),
    wrap(body): Payload[] {
      if (!holdsDelimiter(body)) return typeof body === 'string' && character ? [body + character] : [body, [delimiter]]
      const mark = JSON.stringify(delimiter.toString())
      throw new IpcError(
        'INVALID_PAYLOAD',
        `The message holds ${mark}, which would end it early. Escape that in encode`,
      )
    },
    isText: true,
    endsWithMessage: true,
  }
}

function prefixed(read: 'readUInt32LE' | 'readUInt32BE', write: 'writeUInt32LE' | 'writeUInt32BE'): FramingImpl {
  const measure = (buffered: Buffer): number | undefined => (buffered.length < 4 ? undefined : 4 + buffered[read](0))
  return {
    cutter: (sink) => sizeCutter(measure, 4, sink),
    wrap(body): Payload[] {
      const header = Buffer.alloc(4)
      header[write](byteLength(body))
      return [[header], body]
    },
    isText: false,
  }
}
