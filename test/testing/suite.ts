import { expect, it, onTestFinished, vi } from 'vitest'
import { createClient, IpcError } from '../../src/renderer/index.js'
import { mockIpc } from '../../src/testing/index.js'
import { scenarios } from './scenarios.mjs'

const client = createClient()

export function testMockIpc() {
  it.each(Object.entries(scenarios))('%s', async (_name, [expected, run]) => {
    expect(await run({ mockIpc, client, IpcError })).toEqual(expected)
  })

  it('answers under fake timers, which also drive its timeouts', async () => {
    vi.useFakeTimers()
    onTestFinished(() => void vi.useRealTimers())
    const mock = mockIpc({ disk: { handlers: { echo: (value) => value, never: () => new Promise(() => {}) } } })
    for (let n = 0; n < 200; n++) expect(await window.ipc.invoke('disk:echo', n)).toBe(n)
    const late = client.invoke('disk:never').catch(({ code }) => code)
    await vi.advanceTimersByTimeAsync(31_000)
    expect(await late).toBe('TIMEOUT')
    mock.close()
  })

  it('refuses a wrong option', () => {
    expect(() => mockIpc({ disk: { size: () => 1 } })).toThrow(/disk: .*no option "size". It has handlers/)
  })
}
