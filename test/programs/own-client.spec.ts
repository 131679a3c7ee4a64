import { resolve } from 'node:path'
import { python } from '../../scripts/lib/python.mjs'
import { expect, test } from './support.js'

/** What a page may count on, whichever client main's handlers bring. `h:count` streams numbers from 0. */
async function checkStreams(page, log) {
  const firstThree = () =>
    page.evaluate(async () => {
      const items = []
      for await (const item of client.stream('h:count')) if (items.push(item) === 3) break
      return items
    })
  const leavers = async () => (await log()).match(/the client left/g)?.length
  expect(await firstThree()).toEqual([0, 1, 2])
  await expect.poll(leavers).toBe(1)

  await page.evaluate(() => client.stream('h:count').next())
  await page.reload()
  await expect.poll(leavers).toBe(2)

  const { pid } = await page.evaluate(async () => {
    const items = client.stream('h:count')
    await items.next()
    window.ending = outcome(Array.fromAsync(items))
    return client.status('h')
  })
  process.kill(pid, 'SIGKILL')
  const ending = await page.evaluate(() => window.ending)
  expect(ending).toMatchObject({ code: 'REMOTE_DISCONNECT' })
  expect(await firstThree()).toEqual([0, 1, 2])
  const status = await page.evaluate(() => client.status('h'))
  expect(status).toMatchObject({ state: 'connected', restarts: 1 })
  expect(JSON.stringify([ending, status])).not.toContain('127.0.0.1')
}

test('an HTTP helper on port 0 streams to the page, is cancelled, and is restarted', async ({ main, open, log }) => {
  await main(
    ([command, file]) => {
      const { createInterface } = require('node:readline')
      const { Readable } = require('node:stream')
      const handlers = {
        pid: async (_, { address, signal }) => (await fetch(`${address}/pid`, { signal })).json(),
        async *count(_, { address, signal }) {
          const { body } = await fetch(`${address}/count`, { signal })
          for await (const line of createInterface({ input: Readable.fromWeb(body) })) yield Number(line)
        },
      }
      return start({ endpoints: { h: { spawn: { command, args: [file], ready: /listening on (\S+)/ }, handlers } } })
    },
    [python, resolve('test/programs/helpers/http_server.py')],
  )
  const page = await open()
  expect(await page.evaluate(() => ipc.invoke('h:pid'))).toBe((await page.evaluate(() => ipc.status('h'))).pid)
  await checkStreams(page, log)
})

test('a gRPC helper answers, fails, streams to the page, is cancelled, and is restarted', async ({
  main,
  open,
  log,
}) => {
  await main(
    ([command, file]) => {
      const { dial } = require(file)
      const handlers = {
        divide(request, { address }) {
          const counter = dial(address)
          return new Promise((resolve, reject) =>
            counter.divide(request, (error, answer) => (error ? reject(error) : resolve(answer.value))),
          ).finally(() => counter.close())
        },
        async *count(_, { address, signal }) {
          const counter = dial(address)
          const call = counter.count({ value: 0 }).on('error', () => {})
          signal.addEventListener('abort', () => call.cancel())
          try {
            for await (const { value } of call) yield value
          } finally {
            counter.close()
          }
        },
      }
      return start({ endpoints: { h: { spawn: { command, args: [file], ready: /listening on (\S+)/ }, handlers } } })
    },
    [process.execPath, resolve('test/programs/helpers/counter.cjs')],
  )
  const page = await open()
  const divide = (a, b) => page.evaluate((request) => outcome(ipc.invoke('h:divide', request)), { a, b })
  expect(await divide(6, 3)).toEqual({ value: 2 })
  expect(await divide(6, 0)).toMatchObject({ code: '3', message: expect.stringContaining('division by zero') })
  await checkStreams(page, log)
})
