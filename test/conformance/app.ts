import { expect, onTestFinished } from 'vitest'
import { BridgeCore } from '../../src/node/bridge/core.js'
import { stdio } from '../../src/node/transports/stdio.js'
import { sanitizerReport } from '../native/sanitizers.js'

/** The real app side, less Electron, with the helper spawned on the endpoint `h`. A sanitizer's report fails the test. */
export async function startApp(helper, { args = [], spawn = {}, ...options } = {}) {
  const [command, ...ownArgs] = helper.commandLine
  if (helper.transport === 'stdio') options.transport ??= stdio()
  const core = new BridgeCore({
    endpoints: { h: { spawn: { command, args: [...ownArgs, ...args], ...spawn }, ...options } },
  })
  const errors = []
  const stderr = []
  core.reporter.onError((error) => errors.push(error))
  core.logs.onLog(({ source, message }) => source === 'stderr' && stderr.push(message), 'debug')
  onTestFinished(async () => {
    await core.close()
    expect(stderr.join('\n')).not.toMatch(sanitizerReport)
  })
  await core.listen()

  const verb =
    (key) =>
    (name, ...rest) =>
      core.verbs[key](`h:${name}`, ...rest)
  return {
    errors,
    stderr,
    invoke: verb('invoke'),
    stream: verb('stream'),
    send: verb('send'),
    onInvoked: verb('onInvoked'),
    /** A list that gains each payload of this event. */
    record(name) {
      const payloads = []
      core.verbs.onReceived(`h:${name}`, (payload) => payloads.push(payload))
      return payloads
    },
  }
}

export const range = (count) => [...Array(count).keys()]
