/** Any value that a helper can send, as one line of JSON. A BigInt keeps all its digits. */
export function toJsonLine(value: unknown, parents: readonly unknown[] = []): string {
  if (typeof value === 'bigint') return String(value)
  if (typeof value === 'number' && !Number.isFinite(value)) return `"${value}"`
  if (Object.is(value, -0)) return '-0'
  if (typeof value !== 'object' || value === null) return JSON.stringify(value ?? null)
  if (value instanceof Date) return JSON.stringify(value)
  if (value instanceof URL || value instanceof RegExp) return JSON.stringify(String(value))
  if (parents.includes(value)) return '"[Circular]"'

  const path = [...parents, value]
  const items = itemsOf(value)
  if (items) return `[${Array.from(items, (item) => toJsonLine(item, path)).join(',')}]`
  const fields = value instanceof Error ? { ...value, name: value.name, message: value.message } : value
  const members = Object.entries(fields).filter(([, member]) => member !== undefined)
  return `{${members.map(([key, member]) => `${JSON.stringify(key)}:${toJsonLine(member, path)}`).join(',')}}`
}

function itemsOf(value: object): Iterable<unknown> | undefined {
  if (value instanceof ArrayBuffer) return new Uint8Array(value)
  if (value instanceof DataView) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
  return Symbol.iterator in value ? (value as Iterable<unknown>) : undefined
}
