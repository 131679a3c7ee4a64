import { openPort } from '../renderer/open-port.js'
import { orMock, seam } from '../renderer/test-seam.js'
import { createWindowIpc } from '../renderer/window-ipc.js'
import type { BareHandlers, Handlers, HelperVerbs, Member, NoContract, NoEndpoint } from '../shared/contract.js'
import { IpcError } from '../shared/errors.js'
import type { Limits } from '../shared/limits.js'
import type { Format } from '../shared/values/formats.js'
import type { AnyMockEndpointOptions, MockEndpoint } from './mock-endpoint.js'
import { MockMain } from './mock-main.js'
import { provideUtf8 } from './utf8.js'

type MockLimits = Partial<Pick<Limits, 'timeoutMs' | 'maxMessageBytes' | 'maxDepth'>>

/** A test gives only the handlers that it needs. In a bare format the one handler is `call`. */
export type MockEndpointOptions<E = NoEndpoint> = MockLimits &
  (E extends { format: infer F extends 'text' | 'json' | 'bytes' }
    ? { format: F; handlers?: BareHandlers<E>; retain?: boolean }
    : string extends keyof Member<E, 'calls'>
      ? { format?: Format; handlers?: Handlers; retain?: readonly string[] | boolean }
      : { format?: 'typed'; handlers?: Partial<Handlers<E>>; retain?: readonly (keyof Member<E, 'events'>)[] })

export type MockOptions<C = NoContract> = { [Name in keyof C]?: MockEndpointOptions<NonNullable<C[Name]>> }

/** The helpers' side. Channels have their endpoint in front, and `send` resolves once the page has the event. */
export interface IpcMock<C = NoContract> extends HelperVerbs<C> {
  /** Drops one endpoint's helper, or all. Pending calls fail with `REMOTE_DISCONNECT`, and new ones wait for `connect`. */
  disconnect(endpoint?: keyof C & string): Promise<void>
  /** Brings a helper back, as a new peer. */
  connect(endpoint?: keyof C & string): Promise<void>
  /** Fails what is pending with `LOCAL_DISCONNECT`, and takes `window.ipc` away. The next `mockIpc` does so too. */
  close(): void
}

/**
 * Gives a test page `window.ipc` and what `createClient` needs, with handlers in place of helpers. Values, errors,
 * timeouts, cancels and streams work as they do in the app. It needs neither Electron nor Node.
 */
export function mockIpc<C = NoContract>(endpoints: MockOptions<NoInfer<C>>): IpcMock<C> {
  provideUtf8()
  const main = new MockMain(endpoints as Record<string, AnyMockEndpointOptions>)
  // Some set-ups copy a jsdom window to `globalThis.window`, so the two may differ.
  const scopes = new Set<object>([globalThis, globalThis.window ?? globalThis])
  if ([...scopes].some((scope) => Object.getOwnPropertyDescriptor(scope, 'ipc')?.configurable === false)) {
    throw new IpcError('UNSUPPORTED', 'This page has the real window.ipc. Load it without the preload to mock it')
  }
  seam().mock?.close()
  const standIn = (seam().mock = { openPort: main.openPort, close })
  const value = createWindowIpc(orMock(openPort))
  for (const scope of scopes)
    Object.defineProperty(scope, 'ipc', { value, configurable: true, writable: true, enumerable: true })
  for (const wake of seam().wakers) wake()

  function close(): void {
    if (seam().mock !== standIn) return
    seam().mock = undefined
    for (const scope of scopes) Reflect.deleteProperty(scope, 'ipc')
    main.close()
  }

  /** Resolves once the page has heard of the change. */
  async function change(name: string | undefined, work: (endpoint: MockEndpoint) => void): Promise<void> {
    const chosen = name === undefined ? [...main.endpoints.values()] : [main.endpoint(name)]
    const turn = (): Promise<void> => new Promise((resolve) => main.turns.later(resolve))
    main.turns.later(() => chosen.forEach(work))
    for (let count = 0; count < 3; count++) await turn()
  }

  const { send, invoke, stream, onReceived } = main.verbs
  const mock: Record<keyof IpcMock, unknown> = {
    ...{ send, invoke, stream, onReceived, close },
    disconnect: (name?: string) => change(name, (endpoint) => endpoint.disconnect()),
    connect: (name?: string) => change(name, (endpoint) => endpoint.connect()),
  }
  return mock as IpcMock<C>
}
