import { tooDeep } from './json.js'
import type { Part } from './parts.js'
import { cannotSend, hasReservedStep, Refusal, toStep } from './paths.js'
import type { Plan } from './repeats.js'

/** Writes parts as JSON and annotations, which are superjson's `meta`. */
export class PartWriter {
  readonly #plan: Plan
  readonly #maxDepth: number
  /** The other places of each part that has several. */
  readonly #repeats = new Map<Part, string[]>()
  readonly #holes: string[] = []
  readonly #properties: string[] = []
  #hasOnlyCopies = true
  /** The members of the annotation tree that is being written. */
  #notes: string[] = []
  #customs = 0

  constructor(plan: Plan, maxDepth: number) {
    this.#plan = plan
    this.#maxDepth = maxDepth
  }

  write(root: Part): string {
    const json = this.#write(root, undefined, 0, true)
    const values = root.type ? this.#notes[0] : this.#notes.length > 0 && `{${this.#notes.join()}}`
    const equalities = this.#repeats.size > 0 ? this.#equalities(root) : ''
    // Under a name that it ignores, an older helper can still read the copies.
    const name = this.#hasOnlyCopies && hasReservedStep(equalities) ? 'copies' : 'referentialEqualities'
    const members = [
      values && `"values":${values}`,
      equalities && `"${name}":${equalities}`,
      this.#properties.length > 0 && `"properties":{${this.#properties.join()}}`,
      this.#holes.length > 0 && `"holes":${JSON.stringify(this.#holes)}`,
    ].filter(Boolean)
    return members.length > 0 ? `${json}\0{${members.join()},"v":1}` : json
  }

  /** `path` leads here from the nearest annotated part. `isHome` is false within a copy. */
  #write(part: Part, path: string | undefined, depth: number, isHome: boolean): string {
    const { type, children } = part
    if (depth >= this.#maxDepth && (children || part.text.startsWith('{'))) throw tooDeep(this.#maxDepth)
    if (isHome && part.properties) this.#noteProperties(part, part.properties)
    if (!children) {
      if (type) this.#note(path, `[${type}]`)
      return part.text
    }
    if (!type) return this.#writeChildren(part, path === undefined ? '' : `${path}.`, depth, isHome)
    const outer = this.#notes
    const inner: string[] = (this.#notes = [])
    const isCustom = type.startsWith('["custom"')
    if (isCustom) this.#customs++
    const json = this.#writeChildren(part, '', depth, isHome)
    if (isCustom) this.#customs--
    this.#notes = outer
    this.#note(path, inner.length > 0 ? `[${type},{${inner.join()}}]` : `[${type}]`)
    return json
  }

  #writeChildren(part: Part, prefix: string, depth: number, isHome: boolean): string {
    const { children = [], keys } = part
    let json = keys ? '{' : '['
    for (let slot = 0; slot < children.length; slot++) {
      const child = children[slot] as Part | string
      if (slot > 0) json += ','
      if (keys) json += `${JSON.stringify(keys[slot])}:`
      json += typeof child === 'string' ? child : this.#writeChild(part, slot, child, prefix, depth + 1, isHome)
    }
    return json + (keys ? '}' : ']')
  }

  #writeChild(parent: Part, slot: number, child: Part, prefix: string, depth: number, isHome: boolean): string {
    const key = parent.keyOf(slot)
    const path = prefix + toStep(key)
    if (isHome && child.isHole) this.#holes.push(parent.pathTo(key))
    if (child.isAt(parent, slot)) return this.#write(child, path, depth, isHome)
    if (isHome) {
      const places = this.#repeats.get(child) ?? []
      this.#repeats.set(child, places)
      places.push(parent.pathTo(key))
    }
    const repeat = this.#plan(parent, child)
    if (repeat === 'copy') return this.#write(child, path, depth, false)
    this.#hasOnlyCopies = false
    // A transformer gets its JSON whole, before anything can be joined.
    if (this.#customs > 0) throw cannotSend(new Refusal('a cycle through a custom transformer'), parent.home)
    if (repeat === 'shared') this.#note(path, '["shared"]')
    return 'null'
  }

  #note(path: string | undefined, tree: string): void {
    this.#notes.push(path === undefined ? tree : `${JSON.stringify(path)}:${tree}`)
  }

  #noteProperties(owner: Part, properties: [key: string, text: string][]): void {
    for (const [key, text] of properties) {
      this.#properties.push(`${JSON.stringify(owner.pathTo(key))}:${JSON.stringify(text)}`)
    }
  }

  #equalities(root: Part): string {
    const groups: string[] = []
    for (const [{ parent, slot }, places] of this.#repeats) {
      if (parent) groups.push(`${JSON.stringify(parent.pathTo(parent.keyOf(slot)))}:${JSON.stringify(places)}`)
    }
    const ofRoot = this.#repeats.get(root)
    if (!ofRoot) return `{${groups.join()}}`
    return groups.length > 0 ? `[${JSON.stringify(ofRoot)},{${groups.join()}}]` : `[${JSON.stringify(ofRoot)}]`
  }
}
