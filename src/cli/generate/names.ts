const SIGNS = new Map(
  Object.entries({ '+': 'plus', '*': 'star', '#': 'sharp', '<': 'less', '>': 'greater', '=': 'equals', '!': 'not' }),
)

/** Any text as ASCII letters, digits and single underscores: `content-type` is `content_type`, and `2d` is `_2d`. */
export function identifier(text: string): string {
  if (/^(_?[a-z]|[A-Z])\w*$/.test(text) && !text.includes('__')) return text
  return wordsOf(text).join('_').replace(/^\d/, '_$&') || 'unnamed'
}

export function pascalCase(text: string): string {
  return wordsOf(text)
    .map((word) => word.charAt(0).toUpperCase() + word.slice(1))
    .join('')
}

function wordsOf(text: string): string[] {
  const spelled = text
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/^-(?=\d|$)/, 'minus ')
    .replace(/[+*#<>=!]/g, (sign) => ` ${SIGNS.get(sign)} `)
    .replace(/\P{ASCII}/gu, (character) => ` u${character.codePointAt(0)?.toString(16).padStart(4, '0')} `)
  return spelled.match(/[A-Za-z\d]+/g) ?? []
}

/**
 * Gives the items of one scope identifiers that differ from each other and from `reserved`, by adding `_`, then `_2`.
 * A name that needs no change is served first, so that it never yields to one that does.
 */
export function nameAll<Item>(
  items: Item[],
  nameOf: (item: Item) => string,
  reserved: Iterable<string>,
  spell = identifier,
): Map<Item, string> {
  const taken = new Set(reserved)
  const needsChange = (item: Item): number => Number(spell(nameOf(item)) !== nameOf(item) || taken.has(nameOf(item)))
  const names = new Map(items.map((item) => [item, '']))
  for (const item of items.toSorted((a, b) => needsChange(a) - needsChange(b))) {
    let name = spell(nameOf(item))
    const stem = name.replace(/_$/, '')
    for (let count = 1; taken.has(name); count++) name = `${stem}_${count > 1 ? count : ''}`
    taken.add(name)
    names.set(item, name)
  }
  return names
}
