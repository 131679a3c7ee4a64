// The Node twin of conformance.cpp.
import { setTimeout as sleep } from 'node:timers/promises'
import { parseArgs } from 'node:util'
import { connectHelper, IpcError } from 'electron-native-ipc/node'
import { scramble } from '../conformance/cipher.mjs'

const { values: flags } = parseArgs({ options: { encrypt: { type: 'string' }, burst: { type: 'string' } } })
const stats = { produced: 0, cleanups: 0, running: 0 }

// A call may arrive before connectHelper has resolved.
const send = async (name, value) => (await connecting).send(name, value)

async function counted(work) {
  stats.running++
  try {
    return await work()
  } finally {
    stats.running--
  }
}

const calls = {
  echo: (input) => input,
  add: ({ a, b }) => a + b,
  pid: () => process.pid,
  fail({ code, message = '', data, cause }) {
    throw Object.assign(new IpcError(code, message, data), { cause })
  },
  sleep: ({ ms, tag }, { signal }) =>
    counted(async () => {
      void send('started', tag)
      await sleep(ms, undefined, { signal }).catch(() => send('cancelled', tag))
      return tag
    }),
  block: ({ ms }) => counted(() => sleep(ms)),
  ask: async ({ name, input, timeoutMs }, { signal }) => (await connecting).invoke(name, input, { signal, timeoutMs }),
  async emit({ name, value, count = 1 }) {
    const app = await connecting
    await Promise.all(Array.from({ length: count }, () => app.send(name, value)))
  },
  stats: () => stats,
  exit: (input) => process.exit(input?.code ?? 0),
}

const streams = {
  async *count({ to = Infinity, size = 0, failAt } = {}) {
    stats.running++
    try {
      for (let n = 0; n < to; n++) {
        if (n === failAt) throw new IpcError('MID_STREAM', `Failed at ${n}`)
        stats.produced++
        yield { n, pad: 'x'.repeat(size) }
      }
    } finally {
      stats.running--
      stats.cleanups++
    }
  },
  async collect({ name, input, limit = Infinity, pauseMs }, { signal }) {
    const items = []
    for await (const item of (await connecting).stream(name, input)) {
      if (items.push(item) >= limit) break
      if (pauseMs) await sleep(pauseMs, undefined, { signal })
    }
    return items
  },
}

const values = {
  wrap: (input) => ({ wrapped: input }),
  text: (size) => 'x'.repeat(size),
  nest: (depth) => Array.from({ length: depth }).reduce((inner) => [inner], 0),
  sum: ({ deep }) => deep[0].bytes.reduce((sum, byte) => sum + byte, 0),
  make: () => ({
    date: new Date(1582979696789),
    small: 5n,
    min: -(2n ** 63n),
    max: 2n ** 64n - 1n,
    double: 2 ** 53 + 2,
    odd: [NaN, Infinity, -Infinity, -0],
    set: new Set([1n, 'two']),
    'a.b': { bytes: Uint8Array.of(1, 2, 3), floats: Float32Array.of(1.5, -2) },
  }),
  throwOdd() {
    throw 0
  },
  throwPlain() {
    throw new Error('plain failure')
  },
}

const connecting = connectHelper({
  handlers: { ...calls, ...streams, ...values },
  ...(flags.encrypt && {
    encryption: scramble(Number(flags.encrypt)),
    onCompromised: () => console.error('compromised'),
  }),
})

const app = await connecting
app.onReceived('note', (payload) => app.send('noted', payload))
if (flags.burst) {
  for (let n = 0; n < Number(flags.burst); n++) void app.send('tick', n)
  await app.close()
  process.exit()
}
