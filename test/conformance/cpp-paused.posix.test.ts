// A helper's process may stand still, on a busy machine or in a debugger.
import { setTimeout as delay } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { describeCppHelpers } from './helpers.js'
import { frame, startScriptedApp } from './scripted-app.js'
import { stepsBeforeCall } from './steps.js'

const PAUSES = 5

describeCppHelpers((helper) => {
  test('lets no call overtake quick events because the whole process stood still', async () => {
    const run = async () => {
      const app = await startScriptedApp(helper)
      app.write(...Array(100).fill(frame('event', { name: 'step', value: { ms: 10 } })))
      const paused = pauseOften(app.child)
      return async (name) => (await Promise.all([app.invoke(name), paused]))[0].value
    }
    expect(await stepsBeforeCall(100, run, PAUSES)).toBe(100)
  })
})

async function pauseOften(child) {
  for (let left = PAUSES; left > 0; left--) {
    await delay(50)
    child.kill('SIGSTOP')
    await delay(150)
    child.kill('SIGCONT')
  }
}
