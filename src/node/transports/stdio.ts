import { Writable } from 'node:stream'
import type { Session } from '../wire/session.js'
import { OUR_FRAMES } from '../wire/frame-protocol.js'
import { StreamCarrier } from '../wire/stream-carrier.js'
import { invalid } from '../settings.js'
import { carrierTransport, type Transport } from './transport.js'

/** The helper's stdin and stdout. In a bridge it needs `spawn.command`. The helper's stderr still goes to `onLog`. */
export function stdio(...options: []): Transport {
  if (options.length > 0) throw invalid('stdio takes no options. Give the endpoint a protocol or a format')
  return carrierTransport('stdio', OUR_FRAMES, async ({ settings }, startSession) => {
    let session: Session | undefined
    if (settings.side === 'helper') session = startSession(new StreamCarrier(settings, process.stdin, takeStdout()))
    return {
      address: 'stdio',
      adopt({ stdin, stdout }): void {
        session = startSession(new StreamCarrier(settings, stdout, stdin))
      },
      async close(): Promise<void> {
        const last = session
        last?.close()
        await new Promise((resolve) => (last ? last.whenWritten(resolve) : resolve(undefined)))
        if (settings.side === 'helper') process.stdin.destroy()
      },
    }
  })
}

let isStdoutTaken = false

/** From here on, what the helper prints goes to stderr, where it cannot damage a frame. */
function takeStdout(): Writable {
  if (isStdoutTaken) throw invalid('This process has used its stdio for a connection already')
  isStdoutTaken = true
  const { stdout, stderr } = process
  const write = stdout.write.bind(stdout)
  stdout.write = stderr.write.bind(stderr)
  // What is piped into stdout waits for this.
  stderr.on('drain', () => stdout.emit('drain'))
  // Each write's callback gets the error too.
  stdout.on('error', () => {})
  return new Writable({
    write: (chunk: Buffer, _encoding, done) => void write(chunk, done),
    final: (done) => void stdout.end(() => done()),
  })
}
