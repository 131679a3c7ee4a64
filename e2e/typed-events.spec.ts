import { startServers } from './support/servers.js'
import { expect, test } from './support/test.js'

test.beforeEach(({ main, cpp }) => startServers(main, cpp))

test('each late listener gets a retained event at once, also after a reload', async ({ main, open }) => {
  const page = await open()
  await main(async () => {
    for (const value of [1, 2]) await bridge.invoke('cpp:emit', { name: 'level', value })
    await bridge.send('app:theme', 'dark')
  })
  for (let load = 0; load < 2; load++) {
    const heard = await page.evaluate(async () => {
      const next = (channel) => new Promise((resolve) => ipc.onReceived(channel, resolve))
      return [await next('cpp:level'), await next('cpp:level'), await next('app:theme')]
    })
    expect(heard).toEqual([2, 2, 'dark'])
    await page.reload()
  }
})
