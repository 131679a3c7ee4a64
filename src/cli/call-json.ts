/** Objects that all lead to one another can be listed in endless orders, so after this many cuts each is listed once. */
const MOST_CUTS = 1000

/** Any value that a helper can send, as one line of JSON. A BigInt keeps all its digits. */
export function toJsonLine(root: unknown): string {
  const open = new Set<object>()
  const written = new Map<object, { text: string; isCut: boolean }>()
  let cuts = 0

  function write(value: unknown): string {
    if (typeof value === 'bigint') return String(value)
    if (typeof value === 'number' && !Number.isFinite(value)) return `"${value}"`
    if (Object.is(value, -0)) return '-0'
    if (typeof value !== 'object' || value === null) return JSON.stringify(value ?? null)
    if (value instanceof Date) return JSON.stringify(value)
    if (value instanceof URL || value instanceof RegExp) return JSON.stringify(String(value))
    const known = written.get(value)
    if (known && !known.isCut) return known.text
    if (open.has(value) || (known && cuts > MOST_CUTS)) {
      cuts++
      return '"[Circular]"'
    }
    const cutsBefore = cuts
    open.add(value)
    const text = writeMembers(value)
    open.delete(value)
    written.set(value, { text, isCut: cuts > cutsBefore })
    return text
  }

  function writeMembers(value: object): string {
    const items = itemsOf(value)
    if (items) return `[${Array.from(items, write).join(',')}]`
    const fields = value instanceof Error ? { ...value, name: value.name, message: value.message } : value
    const members = Object.entries(fields).filter(([, member]) => member !== undefined)
    return `{${members.map(([key, member]) => `${JSON.stringify(key)}:${write(member)}`).join(',')}}`
  }

  return write(root)
}

function itemsOf(value: object): Iterable<unknown> | undefined {
  if (value instanceof ArrayBuffer) return new Uint8Array(value)
  if (value instanceof DataView) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
  return Symbol.iterator in value ? (value as Iterable<unknown>) : undefined
}
