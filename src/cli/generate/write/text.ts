const WIDTH = 120

/** Joins the blocks that have lines, with an empty line between two. */
export function paragraphs(blocks: string[][]): string[] {
  return blocks.filter((block) => block.length > 0).flatMap((block, index) => (index > 0 ? ['', ...block] : block))
}

export function indent(lines: string[], spaces: number): string[] {
  return lines.map((line) => line && ' '.repeat(spaces) + line)
}

/** On one line if that is short enough, and otherwise with a line for each item. */
export function list(open: string, items: string[], close: string, used = 0): string[] {
  const line = open + items.join(', ') + close
  if (used + line.length <= WIDTH || items.length < 2) return [line]
  const lines = items.map((item, index) => (index < items.length - 1 ? `${item},` : item))
  return [open, ...indent(lines, 4), close]
}

/** Without the characters that compilers refuse in a comment. */
export function commentLines(doc: string): string[] {
  return doc ? doc.split('\n').map((line) => line.replace(/[\p{Cc}\p{Cf}\p{Cs}\u2028\u2029]/gu, ' ').trimEnd()) : []
}
