import type { Literal } from '../model.js'
import { commentLines } from './text.js'

const KEYWORDS = `False None True and as assert async await break class continue def del elif else except finally for from
  global if import in is lambda nonlocal not or pass raise return try while with yield`

/** What a generated module may import, and from where. */
export const IMPORTS = {
  abc: ['abstractmethod'],
  'collections.abc': ['AsyncIterator', 'Iterator'],
  dataclasses: ['dataclass'],
  enum: ['Enum'],
  typing: ['Literal', 'Optional', 'Protocol', 'Union'],
}

/** Those that generated annotations use. */
export const BUILTINS = ['bool', 'bytes', 'dict', 'float', 'int', 'list', 'object', 'set', 'str', 'tuple']

export const RESERVED = [...KEYWORDS.split(/\s+/), ...Object.values(IMPORTS).flat(), 'builtins', 'ipc']

/** Every class has it already. A dataclass would take it for the field's default, and an Enum refuses it. */
export const CLASS_MEMBER = 'mro'

export function pythonLiteral(value: Literal): string {
  if (typeof value === 'boolean') return value ? 'True' : 'False'
  return typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER
    ? value.toExponential()
    : JSON.stringify(value)
}

export function docstring(doc: string): string[] {
  const lines = commentLines(doc).map((line) => line.replace(/\\|"(?="|$)/g, '\\$&'))
  if (lines.length < 2) return lines.map((line) => `"""${line}"""`)
  return [`"""${lines[0]}`, ...lines.slice(1), '"""']
}
