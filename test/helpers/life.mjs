// A helper whose start and end can be watched. Tests bundle it with the source.
import { spawn } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import { parseArgs } from 'node:util'
import { connectHelper, tcp } from '../../src/node/index.ts'

const { values: flags } = parseArgs({
  options: {
    // Serves HTTP, or the typed format on TCP, on a port of the system's choice, and prints the address.
    http: { type: 'boolean' },
    tcp: { type: 'boolean' },
    // Stays after its connection has ended, until SIGTERM and this many milliseconds more.
    linger: { type: 'string' },
  },
})

if (flags.linger) {
  setInterval(() => {}, 1000)
  process.on('SIGTERM', () => setTimeout(() => process.exit(), Number(flags.linger)))
}

if (flags.http) {
  const server = createServer((request, response) => {
    if (request.url === '/pid') return response.end(String(process.pid))
    if (request.url === '/quit') return response.end('bye', () => setTimeout(() => process.exit(), 10))
    // As in HTTP/1.0, the body then ends when the connection does.
    response.useChunkedEncodingByDefault = request.url !== '/plain'
    response.write('first')
    response.on('close', () => console.log('request closed'))
  })
  server.listen(0, '127.0.0.1', () =>
    console.error(`\x1b[32mlistening on http://127.0.0.1:${server.address().port}\x1b[0m`),
  )
} else {
  const seen = []
  const app = await connectHelper({
    ...(flags.tcp && { transport: await announcedPort(), token: process.env.NATIVE_IPC_TOKEN }),
    exitOnDisconnect: !flags.linger,
  })
  const handlers = {
    pid: () => process.pid,
    // Each of these is noted, in the order in which it arrives.
    note: (text) => void seen.push(text),
    seen: () => seen,
    ask: (name) => app.invoke(name),
    say: (text) => app.send('said', text),
    sleep: (ms) => sleep(ms, process.pid),
    hang: () => new Promise(() => {}),
    refuse: () => Promise.reject(new Error('no licence')),
    save: (path) => writeFileSync(path, JSON.stringify(seen)),
    exit: (code) => process.exit(code),
    *count(to) {
      for (let n = 0; n < to; n++) yield n
    },
    async flood(count) {
      for (let n = 1; n < count; n++) void app.send('n', n)
      await app.send('n', count)
      process.exit()
    },
    // The child holds the helper's stdout open.
    orphan: () => spawn('sleep', ['30'], { stdio: ['ignore', 'inherit', 'ignore'] }).pid,
  }
  for (const [name, handler] of Object.entries(handlers)) app.onInvoked(name, handler)
  app.onReceived('note', handlers.note)
}

/** The address is printed before anything listens on it, so the app has to dial more than once. */
async function announcedPort() {
  const probe = createServer().listen(0, '127.0.0.1')
  await new Promise((resolve) => probe.once('listening', resolve))
  const { port } = probe.address()
  await new Promise((resolve) => probe.close(resolve))
  console.log(`port ${port}.`)
  return tcp({ port, role: 'server' })
}
