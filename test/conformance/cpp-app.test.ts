// The C++ SDK against the real app, where both have to do their part.
import { expect, test } from 'vitest'
import { stdio } from '../../src/node/transports/stdio.js'
import { tcp } from '../../src/node/transports/tcp.js'
import { range, startApp } from './app.js'
import { describeCppHelpers } from './helpers.js'

const transports = { pipe: () => undefined, tcp: () => tcp({ port: 0 }), stdio }

function family() {
  const tree = { name: 'root', kids: [] }
  tree.kids = ['a', 'b'].map((name) => ({ name, parent: tree }))
  return { tree, selected: tree.kids[0] }
}

function clique() {
  const nodes = range(20).map((id) => ({ id }))
  for (const node of nodes) for (const other of nodes) node[`to${other.id}`] = other
  return nodes[0]
}

describeCppHelpers((helper) => {
  test.each(Object.keys(transports))('gets all its last events to an app that keeps sending, on %s', async (name) => {
    const app = await startApp(helper, { transport: transports[name]() })
    const ticks = app.record('tick')
    await app.invoke('steps')
    const chatter = setInterval(() => app.send('step', {}).catch(() => {}), 1)
    expect(await app.invoke('burst', 5000).finally(() => clearInterval(chatter))).toBe('last')
    expect(ticks).toEqual(range(5000))
  })

  test('serves on stdio, with every byte intact and its prints in the log', async () => {
    const app = await startApp(helper, { transport: stdio(), args: ['--banner', 'first'] })
    const bytes = new Uint8Array(Buffer.alloc(2_000_000, '\r\n\x1a\n\r\r\n\0'))
    const [echoed] = await Promise.all([app.invoke('wrap', bytes), app.invoke('print', {})])
    expect(Buffer.compare(echoed.wrapped, bytes)).toBe(0)
    await expect.poll(() => app.stderr).toEqual(['first', 'by printf', 'by cout'])
    expect(app.errors).toEqual([])
  })

  test('echoes and follows cycles, and refuses to copy one', async () => {
    const app = await startApp(helper)
    const [{ tree, selected }, node] = await app.invoke('echo', [family(), clique()])
    expect([selected.parent === tree, node.to7.to0 === node]).toEqual([true, true])

    expect(await app.invoke('follow', { value: family(), keys: ['selected', 'parent', 'name'] })).toBe('root')
    expect(await app.invoke('follow', { value: clique(), keys: ['to7', 'to19', 'to0', 'to3', 'id'] })).toBe(3)
    for (const value of [family(), clique()]) {
      await expect(app.invoke('wrap', value)).rejects.toMatchObject({
        code: 'INVALID_PAYLOAD',
        message: expect.stringMatching(/at \S*(parent|to\d+) repeats a part/),
      })
    }
  })

  test('passes on shared parts, holes and reserved keys inside a value of its own', async () => {
    const app = await startApp(helper)
    const shared = { when: new Date(0), bytes: Uint8Array.of(1) }
    const value = { twice: [shared, shared], constructor: 5n, prototype: { note: undefined }, holes: new Array(2) }
    expect(await app.invoke('wrap', value)).toEqual({ wrapped: value })
  })
})
