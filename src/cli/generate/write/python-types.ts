import type { Declaration, Enum, Literal, Struct, Type } from '../model.js'
import { identifier, nameAll } from '../names.js'
import { CLASS_MEMBER, docstring, pythonLiteral, RESERVED } from './python-syntax.js'
import { indent, list, paragraphs } from './text.js'

const SCALARS = { string: 'str', number: 'float', integer: 'int', boolean: 'bool', unknown: 'object' }

/** Where a type is written. */
export interface Scope {
  /** The members of the class there, which hide builtins of the same name. */
  hidden?: string[]
  /** In an expression that runs at once, the declarations that have not been made yet. */
  later?: Declaration[]
}

/** An endpoint's types in Python. */
export class PythonTypes {
  /** What no member, method or parameter may be called. */
  readonly reserved: string[]
  readonly #names: Map<Declaration, string>
  readonly #used = new Set<string>()

  constructor(declarations: Declaration[]) {
    const reserved = [...RESERVED, 'App', 'Call', 'Handlers']
    this.#names = nameAll(declarations, ({ name }) => name, reserved)
    this.reserved = [...reserved, ...this.#names.values()]
  }

  /** Notes that the module must import a name. */
  use(name: string): string {
    this.#used.add(name)
    return name
  }

  isUsed(name: string): boolean {
    return this.#used.has(name)
  }

  builtin(name: string, scope: Scope): string {
    return scope.hidden?.includes(name) ? `${this.use('builtins')}.${name}` : name
  }

  spell(type: Type, scope: Scope = {}): string {
    const of = (...parts: Type[]): string => parts.map((part) => this.spell(part, scope)).join(', ')
    const builtin = (name: string): string => this.builtin(name, scope)
    switch (type.kind) {
      case 'struct':
      case 'enum':
      case 'alias':
        return scope.later?.includes(type) ? `"${this.#names.get(type)}"` : (this.#names.get(type) as string)
      case 'binary':
        return type.class === 'Uint8Array' ? builtin('bytes') : `ipc.${type.class}`
      case 'array':
        return `${builtin('list')}[${of(type.item)}]`
      case 'set':
        return `${isHashable(type.item) ? builtin('set') : 'ipc.SetItems'}[${of(type.item)}]`
      case 'map':
        return `ipc.${isHashable(type.key) ? 'Map' : 'MapItems'}[${of(type.key, type.item)}]`
      case 'record':
        return `${builtin('dict')}[${builtin('str')}, ${of(type.item)}]`
      case 'optional':
        if (!allowsNull(type.item)) return `ipc.Maybe[${of(type.item)}]`
        return `${this.use('Union')}[${of(type.item)}, ipc.Undefined]`
      case 'nullable':
        return `${this.use('Optional')}[${of(type.item)}]`
      case 'union':
        return `${this.use('Union')}[${of(...type.members)}]`
      case 'tuple': {
        const optional = type.optional.map((part) => `ipc.Trailing[${of(part)}]`)
        const parts = [...type.required.map((part) => of(part)), ...optional]
        if (type.rest) parts.push(`ipc.Rest[${of(type.rest)}]`)
        return `${builtin('tuple')}[${parts.join(', ') || '()'}]`
      }
      case 'bigint':
        return 'ipc.BigInt'
      case 'date':
        return 'ipc.Date'
      case 'null':
        return 'None'
      case 'undefined':
        return 'ipc.Void'
      default:
        return builtin(SCALARS[type.kind])
    }
  }

  declarations(): string[][] {
    return [...this.#names].map(([type, name], index) => {
      if (type.kind === 'struct') return this.#dataclass(type, name)
      if (type.kind === 'enum') return this.#enum(type, name)
      const later = [...this.#names.keys()].slice(index)
      return [`${name} = ${this.spell(type.type, { later })}`, ...docstring(type.doc)]
    })
  }

  #enum(type: Enum, name: string): string[] {
    // A Literal cannot hold a float.
    const fitsLiteral = type.values.every(({ value }) => typeof value !== 'number' || Number.isSafeInteger(value))
    if (!type.isDeclared && fitsLiteral) {
      const values = type.values.map(({ value }) => pythonLiteral(value))
      return [...list(`${name} = ${this.use('Literal')}[`, values, ']'), ...docstring(type.doc)]
    }
    // Enum keeps some names that begin with an underscore for itself.
    const spell = (text: string): string => identifier(text).replace(/^_/, 'value_')
    const names = nameAll(type.values, ({ name }) => name, [...RESERVED, CLASS_MEMBER, 'name', 'value'], spell)
    // A boolean goes in a list, or Enum would take True for 1.
    const literal = (value: Literal): string =>
      typeof value === 'boolean' ? `[${pythonLiteral(value)}]` : pythonLiteral(value)
    const values = [...names].flatMap(([{ value, doc }, id]) => [`${id} = ${literal(value)}`, ...docstring(doc)])
    return [`class ${name}(${this.use('Enum')}):`, ...indent(paragraphs([docstring(type.doc), values]), 4)]
  }

  #dataclass(type: Struct, name: string): string[] {
    // Fields with a default must come last.
    const members = [...type.members.toSorted((a, b) => Number(a.isOptional) - Number(b.isOptional)), ...type.tags]
    const names = nameAll(members, ({ name }) => name, [...this.reserved, CLASS_MEMBER])
    const scope = { hidden: [...names.values()] }
    const fields = [...names].flatMap(([member, id]) => {
      if ('value' in member) {
        const value = pythonLiteral(member.value)
        const isFloat = typeof member.value === 'number' && !Number.isSafeInteger(member.value)
        const annotation = isFloat ? this.builtin('float', scope) : `${this.use('Literal')}[${value}]`
        return [`${id}: ${annotation} = ${value}`, ...docstring(member.doc)]
      }
      const initial = member.isOptional ? ` = ${allowsNull(member.type) ? 'ipc.UNDEFINED' : 'None'}` : ''
      return [`${id}: ${this.spell(member.type, scope)}${initial}`, ...docstring(member.doc)]
    })
    const renamed = [...names].filter(([member, id]) => member.name !== id)
    const keys = renamed.map(([member, id]) => `"${id}": ${pythonLiteral(member.name)}`)
    const body = paragraphs([docstring(type.doc), fields, keys.length > 0 ? list('__keys__ = {', keys, '}', 4) : []])
    return [`@${this.use('dataclass')}`, `class ${name}:`, ...indent(body.length > 0 ? body : ['pass'], 4)]
  }
}

/** If so, `None` is taken, and cannot stand for `undefined`. */
function allowsNull(type: Type): boolean {
  if (type.kind === 'alias') return allowsNull(type.type)
  if (type.kind === 'optional') return allowsNull(type.item)
  return type.kind === 'null' || type.kind === 'nullable' || type.kind === 'unknown'
}

/** Whether Python tells two such values apart exactly when JavaScript does. There, `1`, `1n` and `true` differ. */
function isHashable(type: Type): boolean {
  if (type.kind === 'enum') return new Set(type.values.map(({ value }) => typeof value)).size === 1
  return ['string', 'number', 'integer', 'bigint', 'boolean'].includes(type.kind)
}
