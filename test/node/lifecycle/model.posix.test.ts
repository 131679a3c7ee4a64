import fc from 'fast-check'
import { expect, it } from 'vitest'
import { createBridge, stdio } from '../../../src/node/index.js'
import { checkForLeaks, defer, watchName } from '../../support/leaks.js'
import { mustEnd } from '../../support/processes.js'
import { check } from '../../support/properties.js'
import { isRunning } from '../../support/running.js'

checkForLeaks()

const NAMES = ['e/a', 'e/b']
const FAILURES = ['LOCAL_DISCONNECT', 'REMOTE_DISCONNECT', 'UNKNOWN_CHANNEL', 'ENDPOINT_IN_USE', 'HELPER_FAILED']

// `cat` returns each frame, so a call comes back as the helper's own, and its answer as the result.
const KINDS = {
  stdio: { spawn: { command: 'cat' }, transport: stdio(), format: 'text' },
  pipe: {
    spawn: {
      command: process.execPath,
      args: ['-e', "const s = net.connect('/tmp/' + process.env.NATIVE_IPC_ENDPOINT); s.on('error', () => {}).pipe(s)"],
    },
    format: 'text',
  },
  handlers: { spawn: { command: 'sh', args: ['-c', 'echo up; exec cat'], ready: /up/ }, handlers: { echo: (v) => v } },
}

const step = fc.record({
  verb: fc.constantFrom('add', 'add', 'remove', 'start', 'stop', 'restart', 'kill', 'call', 'call', 'call'),
  name: fc.constantFrom(...NAMES),
  kind: fc.constantFrom('stdio', 'stdio', 'handlers', 'pipe'),
  start: fc.constantFrom('eager', 'lazy', 'manual'),
  hasHooks: fc.boolean(),
  // How long the next step is held back: not at all, for a turn, or until all that was begun has settled.
  wait: fc.constantFrom('none', 'none', 'turn', 'all'),
})

/** What the endpoint must be once all has settled. `undefined` where overlapping steps leave a choice. */
function next(model, { verb, start }, isAlone) {
  if (verb === 'remove') return isAlone || model?.state !== undefined ? { state: 'absent' } : undefined
  if (!model) return undefined
  if (verb === 'add' && model.state === 'absent')
    return isAlone ? { state: start === 'eager' ? 'running' : 'idle', isLazy: start === 'lazy' } : undefined
  if (model.state === 'absent') return model
  if (verb === 'stop') return { ...model, state: 'idle' }
  const starts = verb === 'start' || verb === 'restart' || (verb === 'call' && model.isLazy)
  return starts ? { ...model, state: 'running' } : model
}

it(
  'any order of steps settles each call once, follows the model, and leaves nothing',
  { timeout: 120_000 },
  async () => {
    const property = fc.asyncProperty(fc.array(step, { minLength: 6, maxLength: 24 }), async (steps) => {
      const bridge = createBridge({ endpoints: {}, timeoutMs: 0 })
      defer(bridge.close)
      const [pids, errors, traced, work] = [mustEnd([]), [], [], []]
      const models = new Map(NAMES.map((name) => [name, { state: 'absent' }]))
      const [live, channels, killed] = [new Map(), new Map(), new Set()]
      let calls = 0
      let isAlone = true
      bridge.onLog(() => {})
      bridge.onError((error) => errors.push(error.code))
      bridge.onTrace(({ from, kind, payload }) => from === 'main' && kind === 'call' && traced.push(payload), {
        payloads: true,
      })
      for (const name of NAMES) {
        bridge.onInvoked(name, (input) => input)
        bridge.onStatus(name, ({ pid }) => {
          live.set(name, pid)
          if (pid && !pids.includes(pid)) pids.push(pid)
          if (pid && bridge.address(name)?.startsWith('native-ipc')) watchName(bridge.address(name))
        })
      }
      await bridge.listen()

      const call = async (name) => {
        const text = `call ${calls++}`
        // The name may have gone to an endpoint of the other kind.
        const result = await bridge.invoke(channels.get(name) ?? name, text)
        expect(result).toBe(text)
      }
      const gone = (verb) => async (name) => {
        const pid = live.get(name)
        await bridge[verb](name)
        if (pid) expect(isRunning(pid)).toBe(false)
      }
      const verbs = {
        add(name, { kind, start, hasHooks }) {
          const { spawn, ...options } = KINDS[kind]
          const hook = (helper) => (kind === 'handlers' ? helper.invoke('echo', 'hook') : helper.invoke('hook'))
          const restart = { initialDelayMs: 1, maxDelayMs: 1, maxAttempts: Infinity }
          const hooks = hasHooks && { setup: hook, teardown: hook }
          const channel = kind === 'handlers' ? `${name}:echo` : name
          if (models.get(name)?.state === 'absent') channels.set(name, channel)
          return bridge.add(name, { ...options, ...hooks, spawn: { ...spawn, start, restart } })
        },
        remove: gone('remove'),
        stop: gone('stop'),
        start: (name) => bridge.start(name),
        restart: (name) => bridge.restart(name),
        async kill(name) {
          const pid = live.get(name)
          if (pid && isRunning(pid)) process.kill(pid, 'SIGKILL')
          killed.add(pid)
        },
        call,
      }
      const settle = async () => {
        for (const error of await Promise.all(work.splice(0)))
          if (error) expect(FAILURES, error.stack).toContain(error.code)
      }
      const expectModel = async (name, { state, isLazy }) => {
        const status = () => bridge.status(name).then(({ state, pid }) => (killed.has(pid) && pid ? 'dying' : state))
        if (state === 'absent') return expect(status()).rejects.toMatchObject({ code: 'UNKNOWN_CHANNEL' })
        await expect.poll(status, { interval: 2 }).toBe(state === 'running' ? 'connected' : 'idle')
        if (state === 'running') await call(name)
        else if (!isLazy) await expect(call(name)).rejects.toMatchObject({ code: 'LOCAL_DISCONNECT' })
      }

      for (const each of steps) {
        work.push(verbs[each.verb](each.name, each).catch((error) => error))
        models.set(each.name, next(models.get(each.name), each, isAlone))
        isAlone = each.wait === 'all'
        if (each.wait === 'turn') await new Promise(setImmediate)
        if (each.wait !== 'all') continue
        await settle()
        for (const [name, model] of models) if (model) await expectModel(name, model)
      }
      await bridge.close()
      expect(pids.filter(isRunning)).toEqual([])
      await settle()
      const own = traced.filter((text) => text?.startsWith('call'))
      expect(own.length).toBe(new Set(own).size)
      expect(errors.filter((code) => code !== 'HELPER_FAILED')).toEqual([])
    })
    await check(property, 40)
  },
)
