import { readFileSync, writeFileSync } from 'node:fs'
import { availableParallelism, cpus, totalmem } from 'node:os'
import { join } from 'node:path'
import { root } from '../scripts/lib/paths.mjs'
import { chart } from './chart.mjs'

const median = (samples) => quantile(samples, 0.5)
const quantile = (samples, at) => samples.toSorted((a, b) => a - b)[Math.round(at * (samples.length - 1))]
const round = (value) => Number(value.toPrecision(value < 10 ? 2 : 3)).toLocaleString('en-US')

/** How to show a sample, and whether more is better. */
const UNITS = {
  latency: { show: (perSecond) => `${round(1e6 / perSecond)} µs` },
  each: { show: (perSecond) => `${round(1000 / perSecond)} ms` },
  rate: { show: (perSecond) => `${round(perSecond)}/s` },
  MiB: { show: (perSecond) => `${round(perSecond)} MiB/s` },
  ms: { show: (ms) => `${round(ms)} ms`, isCost: true },
}

const TARGETS = [
  { label: '64 B text, one at a time, `window.ipc`', work: 'lone', route: 'ipc', unit: 'latency', must: 1, aim: 1.8 },
  { label: '64 B text, 256 at once, `window.ipc`', work: 'burst', route: 'ipc', must: 4, aim: 6 },
  { label: '64 B text, 256 at once, client', work: 'burst', must: 6, aim: 15 },
  { label: 'Typed call to the C++ SDK, 256 at once, client', work: 'typed', must: 4, aim: 10 },
  { label: '1,000 records, `json`, client', work: 'jsonRecords', unit: 'latency', must: 2.5, aim: 5 },
  { label: '1,000 records, `typed`, client', work: 'typedRecords', unit: 'latency', must: 2.5, aim: 5 },
  { label: '1 MiB of bytes, client', work: 'mebibyte', unit: 'MiB', must: 1.1, aim: 2 },
  { label: '64 B events, `window.ipc`', work: 'events', route: 'ipc', must: 4, aim: 10 },
  { label: '64 B events, client', work: 'events', must: 4, aim: 10 },
  { label: "Main's longest stall in a 32 MiB call", work: 'large', field: 'stall', unit: 'ms', must: 3, aim: 10 },
  { label: "A small call's longest wait meanwhile", work: 'large', field: 'wait', unit: 'ms', must: 3, aim: 10 },
  { label: '1080p frames from C++, one at a time, client', work: 'frame', unit: 'each', must: 1.4, aim: 2.5 },
  { label: '1080p frames from C++, as a stream, client', work: 'frameStream', unit: 'each', must: 1.5, aim: 8 },
  {
    label: "Main's longest stall while frames stream",
    work: 'frameStall',
    field: 'stall',
    unit: 'ms',
    must: 5,
    aim: 15,
  },
  { label: '64 B by JSON-RPC on stdio, 256 at once, client', work: 'rpcBurst', must: 10, aim: 25 },
  { label: '64 B by JSON-RPC on stdio, one at a time, client', work: 'rpcLone', unit: 'latency', must: 1.3, aim: 1.8 },
  { label: '1,000 records by JSON-RPC, client', work: 'rpcRecords', unit: 'latency', must: 2, aim: 4 },
]

const OTHERS = [
  { label: 'One at a time: client', work: 'lone', unit: 'latency' },
  {
    label: 'One at a time: `ipcRenderer.invoke` answered in main (one hop)',
    work: 'lone',
    route: 'oneHop',
    unit: 'latency',
  },
  {
    label: 'One at a time: `ipcRenderer.invoke`, then vscode-jsonrpc',
    work: 'lone',
    route: 'jsonrpc',
    unit: 'latency',
  },
  { label: '256 at once: `ipcRenderer.invoke` answered in main (one hop)', work: 'burst', route: 'oneHop' },
  { label: '256 at once: `ipcRenderer.invoke`, then vscode-jsonrpc', work: 'burst', route: 'jsonrpc' },
]

const PIPE_HOPS = [
  {
    label: 'JSON on a connection, plain Node at both ends',
    work: 'pipeHop',
    route: 'ours',
    against: 'jsonrpc',
    must: 5,
  },
  {
    label: "`typed`, from Electron's main to `connectHelper`",
    work: 'typedHop',
    route: 'ours',
    against: 'jsonrpc',
    must: 5,
  },
]

const GROWTH = {
  reads: 'A frame of 6 → 60 MiB in 1 KiB reads',
  line: 'A JSON-RPC line of 6 → 60 MiB in 1 KiB reads',
  pending: '1,000 → 10,000 pending calls',
  peers: '20 → 200 peers',
}

/** A ratio is taken within each round, and then the median of those. */
function compare(rows, results) {
  return rows
    .filter(({ work }) => results[work])
    .map((row) => {
      const { work, route = 'client', against = 'baseline', field, unit = 'rate' } = row
      const [ours, theirs] = [route, against].map((name) =>
        results[work][name].map((sample) => (field ? sample[field] : sample)),
      )
      const { show, isCost } = UNITS[unit]
      const ratios = ours.map((value, index) => (isCost ? theirs[index] / value : value / theirs[index]))
      const [low, ratio, high] = [0.25, 0.5, 0.75].map((at) => quantile(ratios, at))
      const cells = [
        row.label,
        show(median(theirs)),
        show(median(ours)),
        `**${round(ratio)}×** (${round(low)}–${round(high)})`,
      ]
      return { ...row, low, ratio, high, cells }
    })
}

function table(head, rows) {
  return rows.length === 0
    ? ''
    : [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')
}

export function report(results) {
  const { versions, rounds, memory, frameMemory, compile, growth, idle, preloadBytes } = results
  const [targets, others, hops] = [TARGETS, OTHERS, PIPE_HOPS].map((rows) => compare(rows, results))
  const misses = [...targets, ...hops].filter(({ ratio, must }) => ratio < must).map(({ label }) => label)
  if (memory && median(memory.client) > 4) misses.push('peak memory')
  const compileRatio = compile && median(compile.ours.map((ms, index) => ms / compile.json[index]))
  if (compileRatio > 1.5) misses.push('the time to compile a helper again')
  if (preloadBytes >= 48_000) misses.push('the size of the preload script')
  const grown = (work, field, show) => {
    const [small, large] = ['small', 'large'].map((size) => median(growth[work][size].map((sample) => sample[field])))
    return `${show(small)} → ${show(large)} (${round(large / small)}×)`
  }
  const sections = [
    `Electron ${versions.electron} and Node ${process.versions.node} on ${process.platform} ${process.arch}: ${availableParallelism()} cores of ${cpus()[0].model.trim()}, ${Math.round(totalmem() / 2 ** 30)} GiB. Medians of ${rounds} rounds, with the ratio's middle half in brackets.`,
    table(
      ['Work', 'Baseline', 'This package', 'Times better', 'Target', 'Aim'],
      targets.map(({ cells, must, aim }) => [...cells, `${must}×`, `${aim}×`]),
    ),
    table(
      ['64 B text by other routes', 'Baseline', 'That route', 'Times better'],
      others.map(({ cells }) => cells),
    ),
    table(
      ['The pipe hop alone, 256 at once', 'vscode-jsonrpc', 'This package', 'Times better', 'Target'],
      hops.map(({ cells, must }) => [...cells, `${must}×`]),
    ),
    table(
      ['Ten times the work', 'Time', 'Live memory'],
      Object.keys(growth ?? {}).map((work) => [
        GROWTH[work],
        grown(work, 'ms', UNITS.ms.show),
        grown(work, 'bytes', (bytes) => `${round(bytes / 2 ** 20)} MiB`),
      ]),
    ),
    [
      memory &&
        `- A 32 MiB call adds ${round(median(memory.client))} times its size to main's peak memory. The baseline adds ${round(median(memory.baseline))} times.`,
      frameMemory &&
        `- Peak resident MiB in the first tenth of a stream of 1,000 frames, and in the rest: ${Object.entries(
          frameMemory,
        )
          .map(([name, peaks]) => `${name} ${peaks.map(round).join(' and ')}`)
          .join(', ')}.`,
      compile &&
        `- After an edit, the README's C++ helper builds again in ${round(median(compile.ours) / 1000)} s. That is **${round(compileRatio)} times** as long as a program that only uses nlohmann/json; the target is at most 1.5, and the aim 1.`,
      idle !== undefined &&
        `- In ten idle seconds main ran ${idle} callbacks, with seven helpers connected, three of them with a heartbeat.`,
      `- The preload script is ${round(preloadBytes / 1000)} kB.`,
    ]
      .filter(Boolean)
      .join('\n'),
  ]
  return { markdown: sections.filter(Boolean).join('\n\n'), misses }
}

/** Replaces the figures between the markers of docs/performance.md, and the chart. */
export async function writeDocs(results) {
  const { format, resolveConfig } = await import('prettier')
  const page = join(root, 'docs/performance.md')
  const text = readFileSync(page, 'utf8').replace(
    /(?<=<!-- figures -->)[^]*(?=<!-- \/figures -->)/,
    () => `\n\n${report(results).markdown}\n\n`,
  )
  writeFileSync(page, await format(text, { ...(await resolveConfig(page)), filepath: page }))
  writeFileSync(join(root, 'docs/performance.svg'), chart(compare(TARGETS, results)))
}
