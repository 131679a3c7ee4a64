import { resolve } from 'node:path'
import { isRunning } from '../test/support/running.js'
import { expect, NODE_HELPER, test } from './support/test.js'

const CHAOS = resolve('e2e/chaos/chaos.cjs')
const MiB = 1024 * 1024
// `npm run soak` runs this same test for longer.
const isSoak = Boolean(process.env.SOAK)
const plan = {
  seed: Number(process.env.CHAOS_SEED ?? 7),
  ...(isSoak ? { calls: 1_000_000, kills: 200 } : { calls: 20_000, kills: 9 }),
}

test(`chaos: ${plan.calls} calls, ${plan.kills} kills, seed ${plan.seed}`, async ({ electron, main, cpp }) => {
  if (isSoak) {
    test.setTimeout(3_600_000)
    electron.on('console', (message) => console.log(message.text()))
  }
  const holdings = () => main((file) => require(file).holdings(), CHAOS)
  const before = await holdings()
  const report = await main(([file, plan]) => require(file).chaos(plan), [CHAOS, { ...plan, cpp, script: NODE_HELPER }])
  const { calls, kills, reloads, crashes, memory, objects } = report
  if (isSoak) {
    console.log(
      `${report.exits} orderly exits, with ${report.eventsInPage} of ${report.eventsSent} events in the page.`,
    )
    console.log(`${calls} calls, ${kills} helpers killed, ${reloads} reloads, ${crashes} page crashes. Memory in MiB:`)
    const inMiB = ({ calls, ...sizes }) => ({
      calls,
      ...Object.fromEntries(Object.entries(sizes).map(([key, size]) => [key, Number((size / MiB).toFixed(1))])),
    })
    console.table(memory.map(inMiB))
  }

  expect(report.problems).toEqual([])
  expect(calls).toBeGreaterThanOrEqual(plan.calls)
  expect(report.pids.length).toBeGreaterThanOrEqual(plan.kills + 2)
  expect([report.eventsInMain, report.eventsInPage]).toEqual([report.eventsSent, report.eventsSent])
  expect(report.exits).toBe(plan.kills)
  expect(crashes).toBeGreaterThan(0)
  for (const { started, settled } of report.documents) expect(settled).toBe(started)

  expect(objects.atWork.Attachment - objects.atRest.Attachment).toBe(3)
  expect(objects.afterwards).toEqual(objects.atRest)
  await expect.poll(holdings).toEqual(before)
  expect(report.pids.filter(isRunning)).toEqual([])
  expect(report.sockets).toEqual([])
  // The least of three, since a helper that is starting holds buffers of its own.
  const least = (samples) => Math.min(...samples.map(({ mainHeap }) => mainHeap))
  expect(least(memory.slice(-3)) - least(memory.slice(1, 4))).toBeLessThan(2 * MiB)
})
