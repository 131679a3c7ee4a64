import { describe, expectTypeOf, it } from 'vitest'
import { z } from 'zod'
import { type Bridge, createBridge, type EndpointOptions, tcp } from '../../src/node/index.js'
import type { Contract, Entry } from './contract.js'

declare const bridge: Bridge<Contract>
declare function endpoint<Name extends keyof Contract>(
  name: Name,
  options: EndpointOptions<Contract[NoInfer<Name>]>,
): void

const spawn = { command: 'helper' }

describe('the lifecycle', () => {
  it('types the helper of setup and teardown by its own names', () => {
    endpoint('disk', {
      spawn,
      setup(helper) {
        expectTypeOf(helper.invoke('size', { path: '/' })).toEqualTypeOf<Promise<number>>()
        expectTypeOf(helper.stream('scan', '/')).toEqualTypeOf<AsyncIterableIterator<Entry>>()
        helper.onReceived('progress', (share) => expectTypeOf(share).toBeNumber())
        helper.send('pause', { ms: 1 })
        // @ts-expect-error a name has no endpoint in front
        helper.invoke('disk:version')
        // @ts-expect-error the helper sends this one
        helper.send('progress', 1)
      },
    })
    endpoint('obs', {
      spawn,
      format: 'json',
      teardown: (helper) => expectTypeOf(helper.invoke({ scene: 'a' })).toEqualTypeOf<Promise<boolean>>(),
    })
    endpoint('chat', {
      spawn,
      format: 'text',
      setup: (helper) => expectTypeOf(helper.invoke('a')).toEqualTypeOf<Promise<string>>(),
    })
  })

  it('takes any names, and a transport function, without a contract', () => {
    createBridge({
      endpoints: {
        a: { spawn, setup: (helper) => helper.invoke('initialize', {}), teardown: (helper) => helper.send('exit') },
        b: { spawn, format: 'json', setup: (helper) => helper.invoke({ hello: 1 }) },
        c: { spawn: { ...spawn, ready: /(\d+)/ }, transport: (port) => tcp({ port: Number(port.trim()) }) },
        d: { spawn, handlers: { list: (_, { address }) => expectTypeOf(address).toBeString() } },
      },
    })
  })

  it('holds add to the contract', () => {
    bridge.add('prefs', { spawn, handlers: { get: (key, { address }) => address + key } })
    // @ts-expect-error another format
    bridge.add('obs', { spawn, format: 'text' })
    // @ts-expect-error no such endpoint
    bridge.stop('desk')
    // @ts-expect-error only Electron's bridge has windows
    void bridge.attach
  })

  it("holds an output schema to the contract's result or item", () => {
    const entry = z.object({ path: z.string(), bytes: z.bigint() })
    endpoint('disk', { spawn, schemas: { size: { output: z.number() }, scan: { input: z.string(), output: entry } } })
    // @ts-expect-error a wrong result
    endpoint('disk', { spawn, schemas: { size: { output: z.string() } } })
    // @ts-expect-error a wrong input
    endpoint('disk', { spawn, schemas: { scan: { input: z.number() } } })
  })
})
