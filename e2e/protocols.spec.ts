import { expect, test } from './support/test.js'

/** Answers its calls last first, once it has 100, and tells which IDs it has seen. */
const HELPER = `
  const say = (message) => console.log(JSON.stringify({ jsonrpc: '2.0', ...message }))
  const calls = []
  require('node:readline').createInterface(process.stdin).on('line', (line) => {
    if (calls.unshift(JSON.parse(line)) < 100) return
    say({ method: 'ids', params: calls.map(({ id }) => id) })
    for (const { id, params } of calls) say({ id, result: params[0] })
  })`

test('two pages call one JSON-RPC helper, and share no ID on its wire', async ({ main, open }) => {
  await main(
    ([command, script]) => {
      const { jsonRpc } = require('electron-native-ipc/protocols')
      return start({ endpoints: { h: { spawn: { command, args: ['-e', script] }, protocol: jsonRpc() } } })
    },
    [process.execPath, HELPER],
  )
  const pages = [await open(), await open()]
  const words = (verbs) => Array.from({ length: 50 }, (_, n) => `${verbs} ${n}`)
  const outcomes = ['ipc', 'client'].map((verbs, index) =>
    pages[index].evaluate(
      async ([verbs, words]) => {
        const ids = new Promise((resolve) => window[verbs].onReceived('h:ids', resolve))
        const results = await Promise.all(words.map((word) => window[verbs].invoke('h:echo', [word])))
        return [results, new Set(await ids).size]
      },
      [verbs, words(verbs)],
    ),
  )
  expect(await Promise.all(outcomes)).toEqual([
    [words('ipc'), 100],
    [words('client'), 100],
  ])
})
