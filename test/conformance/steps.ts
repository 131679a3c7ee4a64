import { expect } from 'vitest'

/**
 * How many `step` events the C++ helper had handled when it ran the call behind them. `send` starts a helper, sends it
 * `count` of them, and returns a way to call it.
 *
 * A call rightly overtakes a slow handler, and a busy machine can make any handler slow. So an overtaken run is
 * repeated, but only if the helper timed more slow steps than the test made itself.
 */
export async function stepsBeforeCall(count, send, madeSlow = 0) {
  for (let runsLeft = 5; ; runsLeft--) {
    const invoke = await send()
    const steps = await invoke('steps')
    if (steps === count || runsLeft === 0) return steps
    await expect.poll(() => invoke('steps')).toBe(count)
    if ((await invoke('slowSteps')) <= madeSlow) return steps
  }
}
