import { NODE_HELPER } from './test.js'

export const SERVERS = { cpp: 'C++', node: 'a Node helper in a utility process', app: 'handlers in main' }

/** Starts a bridge with the same handlers in each of `SERVERS`. */
export const startServers = (main, cpp, options = {}) =>
  main(
    ([command, script, options]) => {
      const { z } = require('zod')
      globalThis.counts = { produced: 0, cleanups: 0, running: 0 }
      const handlers = {
        echo: (value) => value,
        fail: (error) => Promise.reject(error),
        sender: (_input, { from }) => from,
        stats: () => counts,
        checked: (value) => value,
        async sleep(_input, { signal }) {
          counts.running++
          await new Promise((resolve) => signal.addEventListener('abort', resolve))
          counts.running--
        },
        async *count({ to = Infinity, size = 0, failAt }) {
          try {
            for (let n = 0; n < to; n++) {
              if (n === failAt) throw new lib.IpcError('MID_STREAM', `Failed at ${n}`)
              counts.produced++
              yield { n, pad: 'x'.repeat(size) }
            }
          } finally {
            counts.cleanups++
          }
        },
      }
      const app = { handlers, retain: ['theme'], schemas: { checked: z.object({ when: z.date() }) } }
      const cpp = {
        spawn: { command },
        retain: ['level'],
        schemas: { add: z.object({ a: z.number(), b: z.number().default(10) }) },
      }
      return start({ endpoints: { cpp, node: { spawn: { script } }, app }, ...options })
    },
    [cpp, NODE_HELPER, options],
  )

export const statsOf = (main, endpoint) => main((endpoint) => bridge.invoke(`${endpoint}:stats`), endpoint)
