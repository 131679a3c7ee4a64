import { join } from 'node:path'
import { expect, test } from './support.js'

test('mpv gets and sets properties, and tells of their changes and of what it plays', async ({
  main,
  open,
  folder,
}) => {
  await main(
    (path) => {
      const { defineProtocol } = require('electron-native-ipc/protocols')
      // With no configuration, scripts or youtube-dl, it opens only what it is told to.
      const quiet = ['--no-config', '--load-scripts=no', '--ytdl=no', '--osc=no', '--vo=null', '--ao=null']
      const player = {
        spawn: { command: 'mpv', args: [...quiet, '--idle', '--no-input-terminal', `--input-ipc-server=${path}`] },
        transport: lib.pipe({ path, role: 'client' }),
        protocol: defineProtocol({
          encode: (m) => (m.kind === 'call' ? { command: [m.name, ...m.value], request_id: m.id } : undefined),
          decode: (v) => {
            if (v.event) return { kind: 'event', name: v.event, value: v }
            if (v.error === 'success') return { kind: 'result', id: v.request_id, value: v.data }
            return { kind: 'error', id: v.request_id, error: { message: v.error } }
          },
        }),
      }
      return start({ endpoints: { player } })
    },
    join(folder, 'mpv.sock'),
  )
  const page = await open()
  const call = (name, ...args) =>
    page.evaluate(([name, args]) => outcome(ipc.invoke(`player:${name}`, args)), [name, args])
  await page.evaluate(() => {
    window.seen = []
    ipc.onReceived('player:property-change', ({ name, data }) => seen.push(`${name} ${data}`))
    for (const name of ['start-file', 'end-file']) ipc.onReceived(`player:${name}`, ({ event }) => seen.push(event))
  })
  const seen = () => page.evaluate(() => window.seen)

  await call('observe_property', 1, 'volume')
  await expect.poll(seen).toEqual(['volume 100'])
  await call('set_property', 'volume', 42)
  await call('set_property', 'title', 'grüße 🎬')
  expect(await call('get_property', 'title')).toEqual({ value: 'grüße 🎬' })
  await expect.poll(seen).toEqual(['volume 100', 'volume 42'])
  await call('loadfile', 'av://lavfi:sine=duration=0.2')
  await expect.poll(seen).toEqual(['volume 100', 'volume 42', 'start-file', 'end-file'])

  expect(await call('get_property', 'nothing')).toMatchObject({
    message: expect.stringContaining('property not found'),
  })
  expect(await page.evaluate(() => outcome(client.send('player:stop', [])))).toMatchObject({ code: 'UNSUPPORTED' })
  await main(() => bridge.restart('player'))
  expect(await call('get_property', 'volume')).toEqual({ value: 100 })
  expect(await main(() => errors)).toEqual([])
})
