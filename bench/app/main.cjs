// One Electron process with the bridge and the baseline side by side. `run.mjs` says what to measure.
const { createHook } = require('node:async_hooks')
const { execFileSync } = require('node:child_process')
const { writeFileSync } = require('node:fs')
const { join } = require('node:path')
const { setTimeout: delay } = require('node:timers/promises')
const { app, BrowserWindow, ipcMain } = require('electron')
const { createBridge } = require('electron-native-ipc/main')
const { jsonRpc } = require('electron-native-ipc/protocols')
const { startJsonRpc, startStdioJsonRpc } = require('../node/jsonrpc.cjs')
const { relay } = require('./baseline.cjs')

const { task, rows, rounds, ms, helpers, node, output } = JSON.parse(process.env.BENCH)
const FORMATS = ['text', 'json', 'bytes', 'typed']
const commandFor = (format) => (format === 'typed' ? helpers.typed : helpers.bare)

async function run() {
  const preload = join(__dirname, '../../.cache/bench/preload.cjs')
  const { webContents } = new BrowserWindow({ webPreferences: { preload, sandbox: true, spellcheck: false } })
  const endpoints = Object.fromEntries(
    FORMATS.map((format) => [format, { format, spawn: { command: commandFor(format) } }]),
  )
  endpoints.node = { spawn: { command: node, args: [join(__dirname, '../node/helper.mjs')] } }
  endpoints.frames = { spawn: { command: helpers.frames } }
  endpoints.rpc = { spawn: { command: helpers.rpc }, protocol: jsonRpc({ framing: 'content-length' }) }
  const bridge = createBridge({ endpoints })
  bridge.attach(webContents)
  await bridge.listen()
  const stops = await Promise.all(FORMATS.map((format) => relay(format, format, commandFor(format), webContents)))
  stops.push(await relay('frames', 'typed', helpers.frames, webContents))
  const rpc = startStdioJsonRpc(helpers.rpc)
  stops.push(rpc.stop)
  ipcMain.handle('baseline:rpc', (_event, payload, method) => rpc.call(method, payload))
  const jsonrpc = await startJsonRpc(node)
  ipcMain.handle('baseline:one-hop', (_event, payload) => payload)
  ipcMain.handle('baseline:jsonrpc', (_event, payload) => jsonrpc.echo(payload))
  await webContents.loadFile(join(__dirname, 'index.html'))
  await Promise.all([bridge.invoke('node:echo', 1), jsonrpc.echo(1)])

  const page = (name, ...args) => webContents.executeJavaScript(`bench.${name}(...${JSON.stringify(args)})`)
  await page('prepareLarge')
  try {
    if (task === 'frameMemory') return await frameMemory(page, bridge, webContents)
    return task === 'speed' ? await speed(page, bridge, jsonrpc) : await peakMemory(page, task)
  } finally {
    await Promise.all([bridge.close(), jsonrpc.stop(), ...stops.map((stop) => stop())])
  }
}

async function speed(page, bridge, jsonrpc) {
  const { check, inTurns, rate, TEXT } = await import('../measure.mjs')
  const fromMain = (echo) => () => rate(ms, 256, async () => check((await echo(TEXT)) === TEXT))
  const onBothRoutes = (work) =>
    inTurns(rounds, { baseline: () => stalls(() => work('baseline')), client: () => stalls(() => work('client')) })
  const inMain = {
    large: () => onBothRoutes((route) => page('large', route)),
    frameStall: () => onBothRoutes((route) => page('streamFrames', route, 8)),
    typedHop: () =>
      inTurns(rounds, { jsonrpc: fromMain(jsonrpc.echo), ours: fromMain((text) => bridge.invoke('node:echo', text)) }),
    idle: idleCallbacks,
  }
  const results = { versions: process.versions }
  for (const [work, routes] of Object.entries(rows))
    results[work] = await (inMain[work]?.() ?? page('run', work, routes, rounds, ms))
  return results
}

/** Main's longest gap between the ticks of a 1 ms timer, during some work, and what that work returns. */
async function stalls(work) {
  let stall = 0
  let last = performance.now()
  const tick = () => {
    const now = performance.now()
    stall = Math.max(stall, now - last)
    last = now
  }
  const timer = setInterval(tick, 1)
  const wait = await work()
  tick()
  clearInterval(timer)
  return { stall, wait }
}

/** A peak cannot be reset, so each route gets a process of its own. */
async function peakMemory(page, route) {
  await page('run', 'lone', [route], 0, 200)
  const before = process.memoryUsage.rss()
  await page('large', route)
  return (process.resourceUsage().maxRSS * 1024 - before) / (32 * 1024 * 1024)
}

/** Each process's resident MiB during one stream of 1,000 frames: the most in its first tenth, and the most in the rest. */
async function frameMemory(page, bridge, webContents) {
  const pids = { helper: (await bridge.status('frames')).pid, main: process.pid, page: webContents.getOSProcessId() }
  const resident = (pid) => Number(execFileSync('ps', ['-o', 'rss=', '-p', pid])) / 1024
  const samples = []
  const timer = setInterval(() => samples.push(Object.values(pids).map(resident)), 300)
  await page('streamFrames', 'client', 1000)
  clearInterval(timer)
  const parts = [samples.splice(0, samples.length / 10), samples]
  const peaks = (at) => parts.map((part) => Math.max(...part.map((sample) => sample[at])))
  return Object.fromEntries(Object.keys(pids).map((name, at) => [name, peaks(at)]))
}

/** The callbacks that main runs in ten idle seconds. */
async function idleCallbacks() {
  let callbacks = 0
  const hook = createHook({ before: () => void callbacks++ }).enable()
  await delay(10_000)
  hook.disable()
  return callbacks
}

app
  .whenReady()
  .then(run)
  .then(
    (results) => {
      writeFileSync(output, JSON.stringify(results))
      app.quit()
    },
    (error) => {
      console.error(error)
      app.exit(1)
    },
  )
