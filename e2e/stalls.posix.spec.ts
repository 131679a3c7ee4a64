import { expect, test } from './support/test.js'

const MiB = 1024 * 1024

test('a page that stops reading costs bounded memory, holds up no other, and is told what it missed', async ({
  main,
  open,
  withWindow,
  bare,
}) => {
  await main(
    (command) =>
      start({ endpoints: { text: { format: 'text', spawn: { command } } }, maxQueuedBytes: 4 * 1024 * 1024 }),
    bare,
  )
  const [frozen, other] = [await open(), await open()]
  for (const page of [frozen, other]) {
    await page.evaluate(() => {
      Object.assign(window, { received: 0, reports: [] })
      ipc.onError(({ code, data }) => reports.push({ code, ...data }))
      ipc.onReceived('text', () => received++)
      return ipc.status('text')
    })
  }
  const pid = await withWindow(frozen, (win) => win.webContents.getOSProcessId())
  const [rounds, each, size] = [40, 100, 10_000]
  process.kill(pid, 'SIGSTOP')
  try {
    for (let round = 1; round <= rounds; round++) {
      const flood = ([each, size]) => (
        ipc.send('text', `flood ${each} ${size}`),
        ipc.invoke('text').then(() => received)
      )
      expect(await other.evaluate(flood, [each, size])).toBe(round * each)
    }
  } finally {
    process.kill(pid, 'SIGCONT')
  }
  expect(await main(() => errors)).toEqual([{ code: 'BUSY', message: expect.stringContaining('missing events') }])
  const kept = await frozen.evaluate(() => ipc.invoke('text').then(() => received))
  // The queue, and what was already on its way.
  expect(kept * size).toBeLessThan(5.1 * MiB)
  expect(await frozen.evaluate(() => (ipc.send('text', 'again'), ipc.invoke('text').then(() => reports)))).toEqual([
    { code: 'BUSY' },
    { code: 'BUSY', missed: rounds * each - kept },
  ])
})

test('sends to a helper that has stopped reading are refused, each with a report', async ({ main, open, bare }) => {
  await main(
    (command) => start({ endpoints: { text: { format: 'text', spawn: { command }, maxQueuedBytes: 1_000_000 } } }),
    bare,
  )
  const page = await open()
  const { pid } = await page.evaluate(() => ipc.invoke('text').then(() => ipc.status('text')))
  process.kill(pid, 'SIGSTOP')
  await page.evaluate(() => {
    window.reported = window.echoes = 0
    ipc.onError(() => reported++)
    ipc.onReceived('text', () => echoes++)
    window.sends = Array.from({ length: 50 }, () => outcome(ipc.send('text', 'x'.repeat(100_000))))
    return sends.at(-1)
  })
  process.kill(pid, 'SIGCONT')
  const { sent, refused, reported } = await page.evaluate(async () => {
    const outcomes = await Promise.all(sends)
    return {
      sent: outcomes.filter(({ code }) => !code).length,
      refused: outcomes.filter(({ code }) => code === 'BUSY').length,
      reported,
    }
  })
  expect(sent).toBeLessThan(15)
  expect([refused, reported]).toEqual([50 - sent, 50 - sent])
  await expect.poll(() => page.evaluate(() => echoes)).toBe(sent)
})
