import { MiB } from '../limits.js'
import type { Part } from './parts.js'

/*
 * What to write at a place that is not a part's home. A helper may ignore `referentialEqualities`, so it is a copy
 * wherever that can be afforded. But copies within copies double at each level.
 */

/** How many times larger than the value itself its copies may make it. */
const GROWTH = 16
/** Copies within cycles may always come to this much. */
const MODEST = 16 * 1024
/** Other copies may always come to this much, and past it only the small ones are made. */
const HUGE = 64 * MiB
const SMALL = 4096

/** `cycle` is written as `null`, and `shared` as a `null` that no helper can take for the real thing. */
export type Repeat = 'copy' | 'cycle' | 'shared'
export type Plan = (parent: Part, child: Part) => Repeat

/** `parts` begins with the root. It may move homes. */
export function planRepeats(parts: readonly Part[], maxDepth: number): Plan {
  const root = parts[0] as Part
  const sizes = new Float64Array(parts.length)
  const groups = new Int32Array(parts.length)
  const sizeOf = (part: Part): number => sizes[part.index] as number
  const isInCycle = (parent: Part, child: Part): boolean => groups[parent.index] === groups[child.index]
  let own = 0
  let hasCycle = false
  findCycles(root, parts.length, (members) => {
    for (const { index } of members) groups[index] = (members[0] as Part).index + 1
    // A part comes later than the one that holds its home.
    for (const part of members.sort((a, b) => b.index - a.index)) {
      let size = ownSize(part)
      own += size
      forEachChild(part, (child, slot) => {
        if (child.isAt(part, slot) || !isInCycle(part, child)) size += sizeOf(child)
        else hasCycle = true
      })
      sizes[part.index] = size
    }
  })
  const isHuge = sizeOf(root) > Math.max(HUGE, own * GROWTH)
  const unrolled = hasCycle && !isHuge && unroll(root, Math.max(MODEST, sizeOf(root) * GROWTH), maxDepth)
  if (unrolled) return unrolled
  return (parent, child) => (isInCycle(parent, child) ? 'cycle' : isHuge && sizeOf(child) > SMALL ? 'shared' : 'copy')
}

/**
 * Tells each group of parts that all lead to one another, after the groups that it leads to. This is Tarjan's
 * algorithm, with a stack of its own since a chain may be any length.
 */
function findCycles(root: Part, count: number, onGroup: (members: Part[]) => void): void {
  /** For each part that was met, the lowest place in `open` that it leads to. */
  const lowest = new Array<number | undefined>(count)
  const open: Part[] = []
  const walks: { part: Part; place: number; slot: number }[] = []
  const enter = (part: Part): unknown =>
    walks.push({ part, place: (lowest[part.index] = open.push(part) - 1), slot: 0 })
  enter(root)
  for (let walk = walks.at(-1); walk; walk = walks.at(-1)) {
    const { part, place } = walk
    const child = part.children?.[walk.slot]
    const reached = typeof child === 'object' ? lowest[child.index] : Infinity
    if (child === undefined) {
      walks.pop()
      if (lowest[part.index] !== place) continue
      const members = open.splice(place)
      for (const { index } of members) lowest[index] = Infinity
      onGroup(members)
    } else if (reached === undefined) enter(child as Part)
    else {
      lowest[part.index] = Math.min(lowest[part.index] as number, reached)
      walk.slot++
    }
  }
}

/**
 * Tries to cut cycles only where a part is inside itself, going depth first. If that stays within `budget`, it moves
 * each home to the first place met.
 */
function unroll(root: Part, budget: number, maxDepth: number): Plan | undefined {
  const sizes = new Map<Part, number>()
  /** A child that is finished before its parent does not hold it. */
  const finished = new Map<Part, number>()
  const homes: [child: Part, parent: Part, slot: number][] = []
  const measure = (part: Part, depth: number): number => {
    if (part.children && depth >= Math.min(maxDepth, 1000)) return Infinity
    let size = ownSize(part)
    sizes.set(part, 0)
    forEachChild(part, (child, slot) => {
      if (size > budget) return
      if (!sizes.has(child)) homes.push([child, part, slot])
      size += sizes.get(child) ?? measure(child, depth + 1)
    })
    sizes.set(part, size)
    finished.set(part, finished.size)
    return size
  }
  if (measure(root, 0) > budget) return undefined
  for (const [child, parent, slot] of homes) Object.assign(child, { parent, slot })
  return (parent, child) => ((finished.get(child) as number) < (finished.get(parent) as number) ? 'copy' : 'cycle')
}

function forEachChild({ children = [] }: Part, visit: (child: Part, slot: number) => unknown): void {
  children.forEach((child, slot) => typeof child !== 'string' && visit(child, slot))
}

/** About how much text a part is, without the parts in it. */
function ownSize({ type, text, keys = [], children = [] }: Part): number {
  let size = type.length + text.length + 2
  for (const key of keys) size += key.length + 3
  for (const child of children) size += 1 + (typeof child === 'string' ? child.length : 0)
  return size
}
