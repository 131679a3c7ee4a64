import { MiB } from '../limits.js'
import type { Part } from './parts.js'

/*
 * What to write at a place that is not a part's home. A helper may ignore `referentialEqualities`, so it is a copy
 * wherever that can be afforded. But copies within copies double at each level.
 */

/** How many times larger than the value itself its copies may make it. */
const GROWTH = 16
/** Copies of parts with cycles may always come to this much. */
const MODEST = 64 * 1024
/** Copies of other parts may always come to this much, and past it only the small ones are made. */
const HUGE = 64 * MiB
const SMALL = 4096

/** `cycle` is written as `null`, and `shared` as a `null` that no helper can take for the real thing. */
export type Repeat = 'copy' | 'cycle' | 'shared'
export type Plan = (parent: Part, child: Part) => Repeat

/** `parts` begins with the root. It may move homes. */
export function planRepeats(parts: readonly Part[], maxDepth: number): Plan {
  const sizes = measureAcyclic(parts)
  let own = 0
  let copies = 0
  for (const part of parts) {
    own += ownSize(part)
    forEachChild(part, (child, slot) => (copies += child.isAt(part, slot) ? 0 : (sizes.get(child) ?? 0)))
  }
  if (copies > Math.max(HUGE, own * GROWTH)) {
    return (_parent, child) => (!sizes.has(child) ? 'cycle' : (sizes.get(child) ?? 0) > SMALL ? 'shared' : 'copy')
  }
  const ranks = unroll(parts[0] as Part, sizes, Math.max(MODEST, (own + copies) * GROWTH), maxDepth)
  return (parent, child) => (sizes.has(child) || (ranks.get(child) ?? 0) < (ranks.get(parent) ?? 0) ? 'copy' : 'cycle')
}

/** The size, with all its copies, of each part that holds no cycle. It works up from the leaves. */
function measureAcyclic(parts: readonly Part[]): Map<Part, number> {
  const tallies = new Map(
    parts.map((part) => [part, { part, size: ownSize(part), waitsFor: 0, parents: [] as Part[] }]),
  )
  for (const tally of tallies.values()) {
    forEachChild(tally.part, (child) => {
      tally.waitsFor++
      tallies.get(child)?.parents.push(tally.part)
    })
  }
  const sizes = new Map<Part, number>()
  const ready = [...tallies.values()].filter(({ waitsFor }) => waitsFor === 0)
  for (const { part, size, parents } of ready) {
    sizes.set(part, size)
    for (const parent of parents) {
      const tally = tallies.get(parent) as (typeof ready)[number]
      tally.size += size
      if (--tally.waitsFor === 0) ready.push(tally)
    }
  }
  return sizes
}

/**
 * Tries to cut cycles only where a part is inside itself, depth first. If that stays within `budget`, it moves each home
 * to the first place met, and ranks the parts so that a child which may be copied is below its parent. Else none may be.
 */
function unroll(root: Part, acyclic: ReadonlyMap<Part, number>, budget: number, maxDepth: number): Map<Part, number> {
  const sizes = new Map<Part, number>()
  const ranks = new Map<Part, number>()
  const homes: [child: Part, parent: Part, slot: number][] = []
  const measure = (part: Part, depth: number): number => {
    const known = acyclic.get(part) ?? sizes.get(part)
    if (known !== undefined) return known
    if (depth >= Math.min(maxDepth, 1000)) return Infinity
    let size = ownSize(part)
    sizes.set(part, 0)
    forEachChild(part, (child, slot) => {
      if (size > budget) return
      if (!acyclic.has(child) && !sizes.has(child)) homes.push([child, part, slot])
      size += measure(child, depth + 1)
    })
    sizes.set(part, size)
    ranks.set(part, ranks.size + 1)
    return size
  }
  if (measure(root, 0) > budget) return new Map()
  for (const [child, parent, slot] of homes) Object.assign(child, { parent, slot })
  return ranks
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
