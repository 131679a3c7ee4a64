// A helper that says much and leaves at once. Tests bundle it with the source.
import { Readable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { connectHelper } from '../../src/node/index.ts'

console.log('a banner before the hello')
const app = await connectHelper({
  handlers: {
    pid: () => process.pid,
    print: (text) => (console.log(text), text),
    pipe: (count) => pipeline(Readable.from(Array(count).fill(`${'x'.repeat(1e6)}\n`)), process.stdout, { end: false }),
    async burst(count) {
      for (let n = 0; n < count; n++) app.send('n', n)
      setImmediate(() => app.close().then(() => process.exit()))
      return 'last'
    },
    async sendAndExit(size) {
      await app.send('large', 'x'.repeat(size))
      process.exit()
    },
    async paced(count) {
      const [bytes, before] = [new Uint8Array(1024 * 1024), process.memoryUsage.rss()]
      let most = 0
      for (let n = 0; n < count; n++) {
        await app.send('large', bytes)
        most = Math.max(most, process.memoryUsage.rss() - before)
      }
      return most
    },
  },
})
app.onReceived('tick', () => {})
app.onDisconnect(async () => {
  await new Promise((resolve) => setTimeout(resolve, Number(process.env.SAVE_MS ?? 0)))
  console.error('saved')
})
