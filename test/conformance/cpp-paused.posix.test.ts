// A helper's process may stand still, on a busy machine or in a debugger.
import { setTimeout as delay } from 'node:timers/promises'
import { expect, test } from 'vitest'
import { describeCppHelpers } from './helpers.js'
import { frame, startScriptedApp } from './scripted-app.js'

describeCppHelpers((helper) => {
  test('lets no call overtake quick events because the whole process stood still', async () => {
    const app = await startScriptedApp(helper)
    app.write(...Array(100).fill(frame('event', { name: 'step', value: { ms: 10 } })))
    const answer = app.invoke('steps')
    for (let pauses = 0; pauses < 5; pauses++) {
      await delay(50)
      app.child.kill('SIGSTOP')
      await delay(150)
      app.child.kill('SIGCONT')
    }
    expect((await answer).value).toBe(100)
  })
})
