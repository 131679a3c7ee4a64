// Runs in main: three windows work while helpers are killed or leave in order, and two of the pages reload and crash.
const { once } = require('node:events')
const { existsSync, readFileSync, rmSync } = require('node:fs')
const { join } = require('node:path')
const { pathToFileURL } = require('node:url')
const v8 = require('node:v8')
const vm = require('node:vm')
const { app, BrowserWindow, ipcMain } = require('electron')
const { createBridge } = require('electron-native-ipc/main')

v8.setFlagsFromString('--expose-gc')
const collect = vm.runInNewContext('gc')

/** How many events a helper sends just before it leaves. */
const BURST = 2000

exports.chaos = async ({ seed, calls, kills, cpp, script }) => {
  const random = (await import('./random.mjs')).seeded(seed)
  const report = { calls: 0, kills: 0, reloads: 0, crashes: 0, exits: 0, eventsInMain: 0, problems: [], memory: [] }
  const restart = { initialDelayMs: 5, maxDelayMs: 20, maxAttempts: Infinity }
  const leaving = { args: ['--burst', String(BURST)], start: 'manual', restart: false }
  const bridge = createBridge({
    timeoutMs: 0,
    endpoints: {
      cpp: { spawn: { command: cpp, restart } },
      node: { spawn: { script, restart } },
      cppLeaver: { spawn: { command: cpp, ...leaving } },
      nodeLeaver: { spawn: { script, ...leaving } },
      app: { handlers: { echo: (value) => value } },
    },
  })
  const pids = new Set()
  let wake = () => {}
  const isExpected = ({ code, message }) => code === 'HELPER_FAILED' || /^\w+Leaver:note/.test(message)
  bridge.onError((error) => isExpected(error) || report.problems.push(`main: ${error.code} ${error.message}`))
  for (const name of ['cppLeaver', 'nodeLeaver']) {
    bridge.onReceived(`${name}:tick`, (n) => {
      if (n !== report.eventsInMain++ % BURST) report.problems.push(`${name} sent ${n} out of turn`)
      // Main writes while the helper leaves.
      if (n % 100 === 0) bridge.send(`${name}:note`, n)
    })
  }
  bridge.onReceived('app:problem', (problem) => report.problems.push(problem))
  bridge.onReceived('app:progress', (count) => wake((report.calls += count)))
  for (const name of ['cpp', 'node', 'cppLeaver', 'nodeLeaver'])
    bridge.onStatus(name, ({ pid }) => pid && pids.add(pid))
  await bridge.listen()
  const sockets = ['cpp', 'node'].map((name) => `/tmp/${bridge.address(name)}`)
  const atRest = liveObjects()

  let loads = 0
  const load = (win) => win.loadURL(`${pathToFileURL(join(__dirname, 'index.html'))}?${++loads}#${seed + loads}`)
  const preload = require.resolve('electron-native-ipc/preload-script')
  const windows = [0, 1, 2].map(
    () =>
      new BrowserWindow({ webPreferences: { preload, sandbox: true, spellcheck: false, backgroundThrottling: false } }),
  )
  for (const win of windows) bridge.attach(win.webContents)
  await Promise.all(windows.map(load))
  const atWork = liveObjects()

  for (let step = 1; step <= kills; step++) {
    while (report.calls < (step * calls) / (kills + 1)) await new Promise((resolve) => (wake = resolve))
    const leaver = random(2) ? 'cppLeaver' : 'nodeLeaver'
    await bridge.start(leaver)
    await next(bridge.onStatus, leaver, ({ state }) => state === 'failed')
    report.exits++
    const name = random(2) ? 'cpp' : 'node'
    process.kill(await connectedPid(bridge, name), 'SIGKILL')
    report.kills++
    await next(bridge.onDisconnect, name)
    const win = windows[1 + random(2)]
    if (step % 3 === 0) {
      process.kill(win.webContents.getOSProcessId(), 'SIGKILL')
      await once(win.webContents, 'render-process-gone')
      // A renderer must not start in the same instant as a helper: see "Inherited sockets" in docs/helpers.md.
      await connectedPid(bridge, name)
    }
    await load(win)
    report[step % 3 === 0 ? 'crashes' : 'reloads']++
    if (step % 10 === 0) console.log(`${step} kills, ${report.calls} calls, ${Math.round(process.uptime())} s`)
    if (step % Math.ceil(kills / 10) === 0) {
      // With the pages at rest, since what is in flight would drown a leak.
      await inEach(windows, 'finish()')
      report.memory.push({ calls: report.calls, ...memory(windows[0]) })
      await inEach(windows, 'resume()')
    }
  }
  while (report.calls < calls) await new Promise((resolve) => (wake = resolve))

  report.eventsSent = report.exits * BURST
  report.eventsInPage = await windows[0].webContents.executeJavaScript('countTicks()')
  report.documents = await inEach(windows, 'finish()')
  for (const name of ['cpp', 'node']) while ((await bridge.invoke(`${name}:stats`)).running > 0);
  for (const win of windows) {
    const destroyed = once(win.webContents, 'destroyed')
    win.destroy()
    await destroyed
  }
  report.objects = { atRest, atWork, afterwards: liveObjects() }
  await bridge.close()
  return {
    ...report,
    pids: [...pids],
    sockets: sockets.filter(existsSync),
  }
}

function inEach(windows, source) {
  return Promise.all(windows.map((win) => win.webContents.executeJavaScript(source)))
}

function next(subscribe, name, isWanted = () => true) {
  return new Promise((resolve) => {
    const off = subscribe(name, (value) => isWanted(value) && (off(), resolve(value)))
  })
}

async function connectedPid(bridge, name) {
  return (await next(bridge.onStatus, name, ({ state, pid }) => state === 'connected' && pid)).pid
}

/** What keeps the process busy, and our listeners on Electron's objects. */
exports.holdings = () => {
  const resources = process.getActiveResourcesInfo().filter((kind) => /Pipe|TCP|Process|Timeout/.test(kind))
  const listeners = ['before-quit', 'will-quit', 'quit', 'web-contents-created'].map((event) =>
    app.listenerCount(event),
  )
  return { resources: resources.sort(), listeners, ipcMain: ipcMain.eventNames() }
}

function memory(win) {
  // Twice: buffers are swept after the collection that finds them.
  collect()
  collect()
  const { heapUsed, external, rss } = process.memoryUsage()
  const page = app.getAppMetrics().find(({ pid }) => pid === win.webContents.getOSProcessId())
  return { mainHeap: heapUsed + external, mainRss: rss, pageRss: page.memory.workingSetSize * 1024 }
}

/** Counted in a heap snapshot, so no table of ours can hide one. A page's listeners and handlers are calls too. */
function liveObjects() {
  const file = v8.writeHeapSnapshot(join(app.getPath('userData'), 'chaos.heapsnapshot'))
  const { snapshot, nodes, strings } = JSON.parse(readFileSync(file, 'utf8'))
  rmSync(file)
  const {
    node_fields: fields,
    node_types: [types],
  } = snapshot.meta
  const counts = { Call: 0, Link: 0, Attachment: 0 }
  for (let at = 0; at < nodes.length; at += fields.length) {
    const name = strings[nodes[at + 1]]
    if (types[nodes[at]] === 'object' && Object.hasOwn(counts, name)) counts[name]++
  }
  return counts
}
