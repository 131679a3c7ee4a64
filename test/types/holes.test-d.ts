import type { WebContents } from 'electron'
import { describe, expectTypeOf, it } from 'vitest'
import {
  type Bridge,
  type CallContext,
  createBridge,
  type EndpointOptions,
  type Handlers,
  pipe,
} from '../../src/main/index.js'
import { type Client, type WindowIpc } from '../../src/renderer/index.js'
import { mockIpc } from '../../src/testing/index.js'
import type { Contract } from './contract.js'

const spawn = { command: 'helper' }
declare const flag: boolean

describe('an endpoint that is added later', () => {
  interface Lsp {
    calls: { hover(line: number): string }
    events: { busy: boolean }
  }
  interface Late {
    disk: Contract['disk']
    chat?: { format: 'text' }
    prefs?: Contract['prefs']
    [name: `lsp/${string}`]: Lsp
    'lsp/main': Lsp & { calls: { index(): number } }
  }
  const client = {} as Client<Late>
  const bridge = {} as Bridge<Late>

  it('is an optional member', () => {
    createBridge<Late>({ endpoints: { disk: { spawn }, 'lsp/main': { spawn } } })
    bridge.add('chat', { spawn, format: 'text' })
    bridge.send('prefs:changed', 'key')
    expectTypeOf(client.invoke('chat', 'hi')).toEqualTypeOf<Promise<string>>()
    expectTypeOf(client.invoke('prefs:get', 'key')).toEqualTypeOf<Promise<string | undefined>>()
    // @ts-expect-error another format
    bridge.add('chat', { spawn })
    // @ts-expect-error another format
    createBridge<Late>({ endpoints: { disk: { spawn }, 'lsp/main': { spawn }, chat: { spawn } } })
  })

  it('may be one of a family', () => {
    const project = String(flag)
    bridge.add(`lsp/${project}`, { spawn, retain: ['busy'] })
    expectTypeOf(client.invoke('lsp/app:hover', 1)).toEqualTypeOf<Promise<string>>()
    expectTypeOf(client.invoke(`lsp/${project}:hover`, 1)).toEqualTypeOf<Promise<string>>()
    expectTypeOf(client.invoke('lsp/main:index')).toEqualTypeOf<Promise<number>>()
    client.onReceived('lsp/app:busy', (busy) => expectTypeOf(busy).toEqualTypeOf<boolean>())
    client.status('lsp/app')
    bridge.attach({} as WebContents, { allow: ['lsp/*', 'lsp/*:hover', 'lsp/app:*', 'chat'] })
    // @ts-expect-error a wrong input
    client.invoke('lsp/app:hover', '1')
    // @ts-expect-error only one of them has it
    client.invoke('lsp/app:index')
    // @ts-expect-error no such family
    bridge.add('dap/app', { spawn })
    // @ts-expect-error no such family
    bridge.attach({} as WebContents, { allow: ['dap/*'] })
  })
})

describe('a mistake', () => {
  interface Job {
    id: number
    done: () => void
  }
  interface Wrong {
    math: { calls: { add(a: number, b: number): number } }
    typo: { call: { size(path: string): number } }
    jobs: {
      calls: {
        run(input: { steps: { onDone: () => void }[] }): void
        queue(job: Job): void
        make(): { cancel(): void }
      }
    }
  }
  const client = {} as Client<Wrong>

  it('is a call with two parameters', () => {
    // @ts-expect-error the second would be lost
    client.invoke('math:add', 1)
    expectTypeOf<
      Parameters<typeof client.invoke<'math:add'>>[1]['mistake']
    >().toExtend<`A call takes one input${string}`>()
  })

  it('is call for calls', () => {
    // @ts-expect-error it has no format
    createBridge<Pick<Wrong, 'typo'>>({ endpoints: { typo: { spawn } } })
    // @ts-expect-error the same
    client.invoke('typo:size', '/')
    expectTypeOf<EndpointOptions<Wrong['typo']>['mistake']>().toExtend<`Write "calls"${string}`>()
  })

  it('is a function in a payload or a result', async () => {
    // @ts-expect-error deep inside
    client.invoke('jobs:run', { steps: [{ onDone() {} }] })
    // @ts-expect-error in an interface
    client.invoke('jobs:queue', { id: 1, done: () => {} })
    const made = await client.invoke('jobs:make')
    // @ts-expect-error it never arrives
    made.cancel()
  })

  it("is a union of channels with one member's payload or handler", () => {
    const ipc = {} as WindowIpc<Contract>
    // @ts-expect-error wipe takes a string
    ipc.invoke(flag ? 'disk:size' : 'disk:wipe', { path: '/' })
    // @ts-expect-error size takes an input
    ipc.invoke(flag ? 'disk:size' : 'disk:version')
    // @ts-expect-error pause takes an object
    ipc.send(flag ? 'disk:pause' : 'prefs:opened', new Date())
    // @ts-expect-error obs wants a string back
    ipc.onInvoked(flag ? 'disk:confirm' : 'obs', () => true)
  })

  it('is an endpoint with nothing behind it', () => {
    // @ts-expect-error it needs spawn, transport or handlers
    createBridge({ endpoints: { disk: {} } })
    // @ts-expect-error the same
    createBridge<Pick<Contract, 'disk'>>({ endpoints: { disk: { timeoutMs: 1 } } })
    // @ts-expect-error the same
    createBridge<Pick<Contract, 'chat'>>({ endpoints: { chat: { format: 'text' } } })
  })
})

describe('a Buffer', () => {
  type Tree = Buffer | Tree[] | { [key: string]: Tree }
  interface Files {
    calls: {
      read(): Buffer
      list(): { pages: [Buffer, Map<string, Buffer>] }
      write(data: Buffer): number
      tree(): Tree
    }
    events: { frame: Buffer }
  }
  const client = {} as Client<{ files: Files }>

  it('arrives as a Uint8Array, and is sent as either', async () => {
    const bytes = await client.invoke('files:read')
    expectTypeOf(bytes).toEqualTypeOf<Uint8Array>()
    expectTypeOf((await client.invoke('files:list')).pages).toEqualTypeOf<[Uint8Array, Map<string, Uint8Array>]>()
    expectTypeOf(await client.invoke('files:tree')).not.toBeAny()
    client.onReceived('files:frame', (frame) => expectTypeOf(frame).toEqualTypeOf<Uint8Array>())
    client.invoke('files:write', bytes)
    client.invoke('files:write', Buffer.of(1))
  })

  it('may still be what a handler declares and returns', () => {
    const inferred: Handlers<Files>['write'] = (data) => (expectTypeOf(data).toEqualTypeOf<Uint8Array>(), 1)
    const rest: Partial<Handlers<Files>> = { read: () => Buffer.of(1), write: (data: Buffer) => data.length }
    void [inferred, rest]
  })
})

describe('what works', () => {
  class Point {
    x = 0
    reset(): void {}
    distance(other: Point): number {
      return other.x
    }
  }
  type Json = string | number | null | Json[] | { [key: string]: Json }
  interface Fine {
    shapes: {
      calls: {
        move(point: Point): Point
        open(input: { url: URL; when: Date; tags: Set<string>; json: Json; onDone?: () => void }): Json
        pad(text: string, width?: number): string
        fromHandler(text: string, context: CallContext): string
        trim(text: string): string
        mode(input: { mode: 'a' | 'b'; list: number[] }): void
        count(): number
        total(): number
      }
    }
    quiet: Record<never, never>
  }
  const client = {} as Client<Fine>

  it('still compiles: classes, optional parameters and callbacks that are left out', async () => {
    expectTypeOf(await client.invoke('shapes:move', new Point())).toEqualTypeOf<Point>()
    const json = await client.invoke('shapes:open', { url: new URL(''), when: new Date(), tags: new Set(), json: [1] })
    expectTypeOf(json).toEqualTypeOf<Json>()
    client.invoke('shapes:pad', 'a')
    client.invoke('shapes:fromHandler', 'a')
    client.status('quiet')
    // @ts-expect-error a property too many
    client.invoke('shapes:mode', { mode: 'a', list: [], more: 1 })
  })

  it('still compiles: unions of channels whose payloads fit', () => {
    client.invoke(flag ? 'shapes:pad' : 'shapes:trim', 'a')
    client.invoke(flag ? 'shapes:count' : 'shapes:total')
    const job = flag
      ? ({ channel: 'shapes:trim', input: 'a' } as const)
      : { channel: 'shapes:move' as const, input: new Point() }
    client.invoke(job.channel, job.input)
  })

  it('still compiles: generic code', () => {
    const logged: typeof client.invoke = (channel, ...args) => client.invoke(channel, ...args)
    const loose = <T>(other: Client, channel: string, payload: T) => other.invoke(channel, payload)
    const trim = <T extends string>(text: T) => client.invoke('shapes:trim', text)
    const listen = <K extends 'disk:progress' | 'clock:tick'>(other: Client<Contract>, channel: K) =>
      other.onReceived(channel, console.log)
    client.invoke(JSON.parse(''), JSON.parse(''))
    client.invoke<'shapes:trim'>('shapes:trim', 'a')
    void [logged, loose, trim, listen]
  })

  it('still compiles: options that are chosen at run time', () => {
    const transport = pipe('name')
    const disk: EndpointOptions = flag ? { spawn } : { transport }
    const built: EndpointOptions<Contract['disk']> = {}
    if (flag) built.spawn = spawn
    else built.transport = transport
    createBridge<Pick<Contract, 'disk'>>({ endpoints: { disk: built } })
    createBridge<Pick<Contract, 'disk'>>({ endpoints: { disk: { ...built, timeoutMs: 1 } } })
    const table: Record<string, EndpointOptions> = {}
    createBridge({ endpoints: table })
    createBridge({
      endpoints: {
        disk,
        a: { spawn: flag ? spawn : undefined, transport },
        b: { ...(flag ? { spawn } : { transport }) },
      },
    })
  })
})

describe('mockIpc', () => {
  it("has the helpers' side of a contract", () => {
    const mock = mockIpc<Contract>({
      disk: { handlers: { size: ({ path }) => path.length }, retain: ['progress'] },
      chat: { format: 'text', handlers: { call: (text) => text.trim() } },
    })
    mock.send('disk:progress', 0.5)
    mock.onReceived('disk:pause', (pause) => expectTypeOf(pause).toEqualTypeOf<{ ms: number }>())
    expectTypeOf(mock.invoke('disk:confirm', 'Sure?')).toEqualTypeOf<Promise<boolean>>()
    mockIpc({ any: { handlers: { add: (n: number) => n + 1 } } }).send('any:thing', 1)
    // @ts-expect-error a wrong result
    mockIpc<Contract>({ disk: { handlers: { size: () => '1' } } })
    // @ts-expect-error the page sends this one
    mock.send('disk:pause', { ms: 1 })
  })
})
