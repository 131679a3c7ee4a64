import { EventEmitter, on } from 'node:events'
import { PassThrough } from 'node:stream'
import { describe, expect, it } from 'vitest'
import { joinHelper, listening } from '../support/bridge.js'
import { checkForLeaks } from '../support/leaks.js'
import { deferred, expectFailure, until } from '../support/watch.js'

checkForLeaks()

/** Each gives items that have one ready and then wait for ever, and says whether they were ended. */
const SOURCES = {
  'events.on'() {
    const emitter = new EventEmitter()
    const items = on(emitter, 'x')
    emitter.emit('x', 1)
    return { items, isEnded: () => emitter.listenerCount('x') === 0 }
  },
  'a Node stream'() {
    const items = new PassThrough({ objectMode: true })
    items.write(1)
    return { items, isEnded: () => items.destroyed }
  },
  'a web stream'() {
    let isEnded = false
    const items = new ReadableStream({ start: (queue) => queue.enqueue(1), cancel: () => void (isEnded = true) })
    return { items, isEnded: () => isEnded }
  },
}

describe.each(Object.entries(SOURCES))('a handler that returns %s has it ended at once', (_title, make) => {
  it('when the reader leaves while it waits', async () => {
    const { items, isEnded } = make()
    const bridge = await listening()
    await joinHelper(bridge, { handlers: { s: () => items } })
    const stream = bridge.stream('h:s')
    await stream.next()
    expect(isEnded()).toBe(false)
    await stream.return()
    await until(isEnded)
  })

  it('when the reader left before the handler returned', async () => {
    const [{ items, isEnded }, later] = [make(), deferred()]
    const bridge = await listening({ handlers: { s: () => later.promise } })
    await bridge.stream('h:s').return()
    later.resolve(items)
    await until(isEnded)
  })

  it('when it was invoked as a call', async () => {
    const { items, isEnded } = make()
    const bridge = await listening({ handlers: { s: () => items } })
    await expectFailure(bridge.invoke('h:s'), 'UNSUPPORTED')
    await until(isEnded)
  })
})

it('a Node helper lists what it serves for an unknown name', async () => {
  const bridge = await listening()
  await joinHelper(bridge, { handlers: { add() {}, scan() {} } })
  await expectFailure(bridge.invoke('h:ad'), 'UNKNOWN_CHANNEL', 'serves add, scan')
})
