// The work of each row, as page code does it. Every result is checked.
import { createClient } from 'electron-native-ipc/renderer'
import { check, inTurns, rate, TEXT } from '../measure.mjs'

const { ipc, baseline } = window
const client = createClient()
const MiB = 1024 * 1024

const RECORDS = Array.from({ length: 1000 }, (_, id) => ({
  id,
  name: `file-${id}.txt`,
  size: id * 1021,
  hidden: id % 7 === 0,
}))

/** `route(name, payload, method)` is one round trip. */
const ROUTES = {
  baseline: baseline.invoke,
  ipc: (name, payload) => ipc.invoke(name, payload),
  client: (name, payload, method) => client.invoke(method ? `${name}:${method}` : name, payload),
  oneHop: (_name, payload) => baseline.invoke('one-hop', payload),
  jsonrpc: (_name, payload) => baseline.invoke('jsonrpc', payload),
}

const text = (width) => (route, ms) => rate(ms, width, async () => check((await route('text', TEXT)) === TEXT))

const checkRecords = (result, n) =>
  check(result.length === RECORDS.length && result[n % 1000].name === RECORDS[n % 1000].name)

const records = (name, method) => (route, ms) =>
  rate(ms, 1, async (n) => checkRecords(await route(name, RECORDS, method), n))

const noise = new Map()

function bytesOf(size) {
  if (!noise.has(size))
    noise.set(
      size,
      new Uint8Array(size).map((_, index) => index * 31 + (index >> 12)),
    )
  return noise.get(size)
}

async function echoBytes(route, size) {
  const bytes = bytesOf(size)
  const result = await route('bytes', bytes)
  check(result.length === size)
  for (let index = 0; index < size; index += 4099) check(result[index] === bytes[index])
}

async function events(route) {
  const source = { [ROUTES.baseline]: baseline, [ROUTES.ipc]: ipc }[route] ?? client
  const count = source === baseline ? 10_000 : 50_000
  const started = performance.now()
  let off
  await new Promise((resolve) => {
    let received = 0
    off = source.onReceived('text', (event) => (received += event.length === 64) === count && resolve())
    source.send('text', `flood ${count} 64`)
  })
  off()
  return count / ((performance.now() - started) / 1000)
}

const FRAME_BYTES = 1920 * 1080 * 4

/** The helper marks each frame with its number. */
function checkFrame(frame, n) {
  check(frame.length === FRAME_BYTES && frame[0] === n % 256)
  for (let index = 1; index < FRAME_BYTES; index += 4099) check(frame[index] === index % 251)
}

/** Frames a second. */
async function timeFrames(count, work) {
  const started = performance.now()
  await work(count)
  return count / ((performance.now() - started) / 1000)
}

async function streamFrames(route, count) {
  let n = 0
  if (route === ROUTES.client) {
    for await (const frame of client.stream('frames:frames', count)) checkFrame(frame, n++)
    return check(n === count)
  }
  let off
  const all = new Promise((resolve) => {
    off = baseline.onReceived('frames', (frame) => {
      baseline.send('frames:taken')
      checkFrame(frame, n++)
      if (n === count) resolve()
    })
  })
  await Promise.all([all, baseline.invoke('frames', count, 'frames', true)])
  off()
}

const rpc = (width) => (route, ms) =>
  rate(ms, width, async () => check((await route('rpc', { text: TEXT }, 'echo')).text === TEXT))

const WORK = {
  frame: (route) =>
    timeFrames(4, async (count) => {
      for (let n = 0; n < count; n++) checkFrame(await route('frames', n, 'frame'), n)
    }),
  frameStream: (route) => timeFrames(8, (count) => streamFrames(route, count)),
  rpcBurst: rpc(256),
  rpcLone: rpc(1),
  rpcRecords: (route, ms) =>
    rate(ms, 1, async (n) => checkRecords((await route('rpc', { records: RECORDS }, 'echo')).records, n)),
  lone: text(1),
  burst: text(256),
  typed: (route, ms) => rate(ms, 256, async (n) => check((await route('typed', { a: n, b: 0.5 }, 'add')) === n + 0.5)),
  jsonRecords: records('json'),
  typedRecords: records('typed', 'echo'),
  mebibyte: (route, ms) => rate(ms, 1, () => echoBytes(route, MiB)),
  events,
}

/** Latency drifts most, so those rows take five times the turns, each a fifth as long. */
const split = (work) => (work === 'lone' || work === 'rpcLone' ? 5 : 1)

window.bench = {
  run: (work, routes, rounds, ms) =>
    inTurns(
      rounds * split(work),
      Object.fromEntries(routes.map((name) => [name, () => WORK[work](ROUTES[name], ms / split(work))])),
    ),

  streamFrames: (name, count) => streamFrames(ROUTES[name], count),

  prepareLarge: () => void bytesOf(32 * MiB),

  /** One 32 MiB call. Returns the longest wait of the small calls that this page makes to another endpoint meanwhile. */
  async large(name) {
    let isOver = false
    let longest = 0
    const large = echoBytes(ROUTES[name], 32 * MiB).finally(() => (isOver = true))
    while (!isOver) {
      const started = performance.now()
      check((await ROUTES[name]('text', TEXT)) === TEXT)
      longest = Math.max(longest, performance.now() - started)
    }
    await large
    return longest
  },
}
