// Values with cycles and shared parts, and a way to compare them. `build` and `outline` also run in a page, as text.
import fc from 'fast-check'

const key = fc.constantFrom(
  'a',
  'b',
  '',
  '.',
  'a.b',
  '\\',
  '0',
  'length',
  'toJSON',
  'constructor',
  'prototype',
  '__proto__',
  '\\constructor',
)
const leaf = fc.constantFrom('null', 'undefined', 'hole', 'NaN', '-0', 'bigint', 'huge', 'text')

/** A recipe for `build`: objects whose members are leaves, or the number of any object of the list. */
export function graphs({
  kinds = ['object', 'array', 'set', 'map', 'error', 'date', 'bytes'],
  keys = key,
  leaves = leaf,
} = {}) {
  const member = fc.oneof(leaves, fc.nat(11), fc.nat(11))
  const members = fc.array(fc.tuple(keys, member, member), { maxLength: 4 })
  return fc.array(fc.tuple(fc.constantFrom('object', 'array', ...kinds), members), {
    minLength: 1,
    maxLength: 12,
    size: 'max',
  })
}

/** With `isAcyclic`, an object holds only later ones. */
export function build(recipe, isAcyclic = false) {
  const makers = {
    object: () => ({}),
    array: () => [],
    set: () => new Set(),
    map: () => new Map(),
    error: (n) => new RangeError(`error ${n}`),
    date: (n) => new Date(n),
    bytes: (n) => new Int16Array(n % 3).fill(n),
  }
  const leaves = { null: null, NaN: NaN, '-0': -0, bigint: 7n, huge: 2 ** 70, text: 'é\0' }
  const objects = recipe.map(([kind], n) => makers[kind](n))
  recipe.forEach(([kind, members], n) => {
    const pick = (member) =>
      typeof member === 'string' ? leaves[member] : objects[isAcyclic ? n + 1 + (member % 3) : member % objects.length]
    const object = objects[n]
    for (const [key, member, other] of members) {
      const value = pick(member)
      if (kind === 'array' && member === 'hole') object.length++
      else if (kind === 'array') object.push(value)
      else if (kind === 'set') object.add(value)
      else if (kind === 'map') object.set(pick(other), value)
      else if (kind === 'object' || kind === 'error')
        Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true })
    }
  })
  return objects[0]
}

/** One line for each object. Two values have the same outline only if the same places hold the same objects. */
export function outline(root) {
  const numbers = new Map()
  const name = (value) => {
    if (typeof value !== 'object' || value === null)
      return `${typeof value} ${Object.is(value, -0) ? '-0' : String(value)}`
    if (!numbers.has(value)) numbers.set(value, numbers.size)
    return `#${numbers.get(value)}`
  }
  const lines = [name(root)]
  for (const [object] of numbers) {
    const kind = Object.getPrototypeOf(object).constructor.name
    const contents = object instanceof Map ? [...object].flat() : object instanceof Set ? [...object] : []
    const own =
      object instanceof Date
        ? object.getTime()
        : object instanceof Error
          ? object.message
          : Array.isArray(object)
            ? object.length
            : ''
    lines.push([kind, own, ...[...contents, ...Object.entries(object).flat()].map(name)].join(', '))
  }
  return lines
}
