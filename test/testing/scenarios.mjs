// What mockIpc must do wherever it runs. A page runs this file too, so it imports nothing.

const outcome = (promise) =>
  promise.then(
    (value) => ({ value }),
    ({ code }) => code,
  )
const never = (_input, { signal }) => new Promise((resolve) => signal.addEventListener('abort', resolve))

/** Each is `[expected, run]`. `client` was made before any mock, as a module would make it, and serves them all in turn. */
export const scenarios = {
  'carries values as the app does': [
    [[5, '7', [1, 2], 'é', true, false], [5, '7', [1, 2], 'é', true, false], 'INVALID_PAYLOAD', 'INVALID_PAYLOAD'],
    async ({ mockIpc, client }) => {
      mockIpc({ disk: { handlers: { echo: (value) => value, bad: () => ({ f() {} }) } } })
      const value = { when: new Date(5), big: 7n, bytes: Uint8Array.of(1, 2), text: 'é' }
      value.self = value
      const read = (copy) => [
        copy.when.getTime(),
        String(copy.big),
        [...copy.bytes],
        copy.text,
        copy.self === copy,
        copy === value,
      ]
      return [
        read(await globalThis.ipc.invoke('disk:echo', value)),
        read(await client.invoke('disk:echo', value)),
        await outcome(client.invoke('disk:echo', () => {})),
        await outcome(client.invoke('disk:bad')),
      ]
    },
  ],

  'carries a large value in pieces': [
    [3_000_000, 9],
    async ({ mockIpc, client }) => {
      mockIpc({ disk: { handlers: { echo: (value) => value } } })
      const bytes = await client.invoke('disk:echo', new Uint8Array(3_000_000).fill(9))
      return [bytes.length, bytes.at(-1)]
    },
  ],

  'fails calls as the app does': [
    [
      { name: 'IpcError', code: 'NO_FILE', message: 'Gone', data: 1 },
      true,
      'UNKNOWN_CHANNEL',
      'UNKNOWN_CHANNEL',
      'UNKNOWN_CHANNEL',
      'TIMEOUT',
      'TOO_LARGE',
      'ABORTED',
    ],
    async ({ mockIpc, client, IpcError }) => {
      const fail = () => Promise.reject({ code: 'NO_FILE', message: 'Gone', data: 1 })
      mockIpc({ disk: { handlers: { fail, never }, maxMessageBytes: 1000 } })
      const controller = new AbortController()
      const aborted = outcome(client.invoke('disk:never', 0, { signal: controller.signal }))
      controller.abort()
      return Promise.all([
        globalThis.ipc.invoke('disk:fail').catch((error) => error),
        client.invoke('disk:fail').catch((error) => error instanceof IpcError),
        ...['disk:constructor', 'desk:fail', 'disk'].map((channel) => outcome(client.invoke(channel))),
        outcome(client.invoke('disk:never', 0, { timeoutMs: 5 })),
        outcome(client.invoke('disk:fail', 'x'.repeat(2000))),
        aborted,
      ])
    },
  ],

  'streams within the window, and cleans up when the loop is left': [
    [true, 'cleaned'],
    async ({ mockIpc, client }) => {
      let produced = 0
      let clean
      const cleaned = new Promise((resolve) => (clean = resolve))
      async function* count() {
        try {
          for (;;) yield produced++
        } finally {
          clean('cleaned')
        }
      }
      mockIpc({ disk: { handlers: { count } } })
      for await (const n of client.stream('disk:count')) if (n === 500) break
      return [produced < 600, await cleaned]
    },
  ],

  'keeps events and results in order, in both directions': [
    [
      'at once',
      'from the handler',
      'result',
      'paused',
      'answer: Sure?',
      'UNKNOWN_CHANNEL',
      'retained: from the handler',
    ],
    async ({ mockIpc, client }) => {
      const seen = []
      const start = () => (void mock.send('disk:note', 'from the handler'), 'result')
      const mock = mockIpc({ disk: { handlers: { start }, retain: ['note'] } })
      const stops = [
        client.onReceived('disk:note', (note) => seen.push(note)),
        client.onInvoked('disk:confirm', (text) => `answer: ${text}`),
      ]
      await mock.send('disk:note', 'at once')
      seen.push(await client.invoke('disk:start'))
      mock.onReceived('disk:pause', (note) => seen.push(note))
      await globalThis.ipc.send('disk:pause', 'paused')
      seen.push(await mock.invoke('disk:confirm', 'Sure?'), await outcome(mock.invoke('disk:other')))
      seen.push(`retained: ${await new Promise((resolve) => globalThis.ipc.onReceived('disk:note', resolve))}`)
      for (const stop of stops) stop()
      return seen
    },
  ],

  'drops a helper, and brings it back': [
    ['connected', 'dropped', 'waiting', 'REMOTE_DISCONNECT', 'connected', { value: 1 }],
    async ({ mockIpc }) => {
      const seen = []
      const mock = mockIpc({ disk: { handlers: { never, one: () => 1 } } })
      globalThis.ipc.onStatus('disk', ({ state }) => seen.push(state))
      globalThis.ipc.onDisconnect('disk', ({ reason }) => seen.push(reason))
      const pending = outcome(globalThis.ipc.invoke('disk:never'))
      await mock.disconnect('disk')
      seen.push(await pending)
      const waiting = outcome(globalThis.ipc.invoke('disk:one'))
      await mock.connect('disk')
      seen.push(await waiting)
      return seen
    },
  ],

  'speaks the bare formats': [
    [{ value: 'HI' }, 'INVALID_PAYLOAD', 'UNSUPPORTED'],
    ({ mockIpc, client }) => {
      mockIpc({ chat: { format: 'text', handlers: { call: (text) => text.toUpperCase() } } })
      return Promise.all(
        [client.invoke('chat', 'hi'), client.invoke('chat', 1), client.stream('chat', '').next()].map(outcome),
      )
    },
  ],

  "follows one mock with another, and keeps the client's listeners": [
    [[0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 4, 5], 'LOCAL_DISCONNECT', false, 'FORBIDDEN'],
    async ({ mockIpc, client }) => {
      const [heard, results] = [[], []]
      let mock = mockIpc({ disk: {} })
      const stop = client.onReceived('disk:round', (round) => heard.push(round))
      for (let round = 0; round < 6; round++) {
        if (round % 2) mock.close()
        mock = mockIpc({ disk: { handlers: { round: () => round, never } } })
        await mock.send('disk:round', round)
        results.push(await client.invoke('disk:round'))
      }
      stop()
      const pending = outcome(client.invoke('disk:never'))
      mock.close()
      return [heard, results, await pending, 'ipc' in globalThis, await outcome(client.invoke('disk:round'))]
    },
  ],
}
