// Calls, streams and cancels without pause, and tells main of anything that is neither its own result nor a coded error.
import { createClient } from '../../.cache/e2e/renderer.js'
import { seeded } from './random.mjs'

const seed = Number(location.hash.slice(1))
const random = seeded(seed)
const client = createClient()
const identity = crypto.randomUUID()
const tally = { started: 0, settled: 0 }
const unsettled = new Map()
let isStopping = false

/** What a killed helper, or a reloaded page that it was asking, may cause. */
const CASUALTIES = ['REMOTE_DISCONNECT', 'HELPER_FAILED', 'UNKNOWN_CHANNEL']

for (const endpoint of ['cpp', 'node']) {
  client.onInvoked(`${endpoint}:mirror`, (value) => value)
  window.ipc.onReceived(`${endpoint}:cancelled`, () => {})
}

let ticks = 0
for (const endpoint of ['cppLeaver', 'nodeLeaver']) client.onReceived(`${endpoint}:tick`, () => ticks++)

/** Each answer comes behind that endpoint's events. */
window.countTicks = () => Promise.all(['cppLeaver', 'nodeLeaver'].map(client.status)).then(() => ticks)

/** Each gives back `tag`, or fails with one of its own codes. */
const OPERATIONS = [
  ...Array(12).fill({ run: (api, endpoint, tag) => api.invoke(`${endpoint}:echo`, tag) }),
  { run: (api, _endpoint, tag) => api.invoke('app:echo', tag) },
  { run: (api, endpoint, tag) => api.invoke(`${endpoint}:ask`, { name: 'mirror', input: tag }) },
  {
    run: (api, endpoint, tag) =>
      api
        .invoke(`${endpoint}:fail`, { code: 'MINE', data: tag })
        .catch((error) => (error.code === 'MINE' ? error.data : Promise.reject(error))),
  },
  {
    run: (api, endpoint, tag) => api.invoke(`${endpoint}:sleep`, { ms: random(6), tag }, { timeoutMs: 1 + random(6) }),
    codes: ['TIMEOUT'],
  },
  {
    async run(api, endpoint, tag) {
      const bytes = new Uint8Array(random(20) === 0 ? 300_000 : random(100)).fill(tag.length)
      const echoed = await api.invoke(`${endpoint}:echo`, { tag, bytes })
      return echoed.bytes.length === bytes.length && echoed.bytes.at(-1) === bytes.at(-1) && echoed.tag
    },
  },
  {
    run(_api, endpoint, tag) {
      const controller = new AbortController()
      const call = client.invoke(`${endpoint}:sleep`, { ms: 1e6, tag }, { signal: controller.signal })
      if (random(2)) controller.abort()
      else client.status(endpoint).then(() => controller.abort())
      return call
    },
    codes: ['ABORTED'],
  },
  {
    async run(_api, endpoint, tag) {
      const [size, last] = [random(50), random(20)]
      let next = 0
      for await (const { n, pad } of client.stream(`${endpoint}:count`, { size, ...(random(2) && { to: last + 1 }) })) {
        if (n !== next++ || pad.length !== size) return false
        if (n === last) break
      }
      return next === last + 1 && tag
    },
  },
]

async function work() {
  while (!isStopping) {
    const { run, codes = [] } = OPERATIONS[random(OPERATIONS.length)]
    const [api, endpoint] = [random(3) ? 'client' : 'ipc', random(3) ? 'cpp' : 'node']
    const tag = `${identity} ${tally.started++}`
    unsettled.set(tag, { api, endpoint, run })
    const problem = await run(api === 'ipc' ? window.ipc : client, endpoint, tag).then(
      (result) => result !== tag && `${tag} got ${JSON.stringify(result)}`,
      ({ code, message }) =>
        !CASUALTIES.includes(code) && !codes.includes(code) && `${tag} failed with ${code}: ${message}`,
    )
    unsettled.delete(tag)
    if (problem) client.send('app:problem', problem)
    if (++tally.settled % 50 === 0) client.send('app:progress', 50)
  }
}

let workers

window.resume = () => {
  isStopping = false
  workers = Promise.all(Array.from({ length: 24 }, work))
}

/** No call has a deadline unless it set one, so one that was lost never settles. */
window.finish = async () => {
  isStopping = true
  let timer
  await Promise.race([workers, new Promise((resolve) => (timer = setTimeout(resolve, 30_000)))])
  clearTimeout(timer)
  if (unsettled.size === 0) return tally
  const lost = [...unsettled.values()].map(({ api, endpoint, run }) => `${api} to ${endpoint}: ${run}`)
  const statuses = await Promise.all(['cpp', 'node'].map(client.status))
  throw new Error(`Calls did not settle. ${JSON.stringify(statuses)}\n${lost.join('\n')}`)
}

window.resume()
