import { once } from 'node:events'
import { connect, createServer } from 'node:net'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { handOver } from '../../src/node/process/output.js'
import { readWithoutTicks } from '../../src/node/wire/sockets.js'

const SENT = Buffer.from(Uint32Array.from({ length: 200_000 }, (_, n) => n).buffer)

const READERS = {
  'a socket that is read without ticks': (socket) => (readWithoutTicks(socket), socket),
  'a stream that is handed over': (socket) => handOver(socket).output,
}
const RESUMES = [undefined, (resume) => resume(), queueMicrotask, setImmediate, setTimeout]

it.for(Object.keys(READERS))('%s gives every byte in order, and none while paused', async (name, context) => {
  const server = createServer((socket) => socket.end(SENT)).listen(0, '127.0.0.1')
  context.onTestFinished(() => void server.close())
  await once(server, 'listening')
  await fc.assert(
    fc.asyncProperty(fc.array(fc.constantFrom(...RESUMES), { minLength: 1 }), async (resumes) => {
      const input = READERS[name](connect(server.address().port, '127.0.0.1'))
      const chunks = []
      let [isPaused, whilePaused] = [false, 0]
      input.on('data', (chunk) => {
        whilePaused += Number(isPaused)
        const later = resumes[chunks.push(chunk) % resumes.length]
        if (!later) return
        isPaused = true
        input.pause()
        later(() => ((isPaused = false), input.resume()))
      })
      await once(input, 'close')
      expect([Buffer.concat(chunks).equals(SENT), whilePaused]).toEqual([true, 0])
    }),
    { seed: 64, numRuns: 40 },
  )
})
