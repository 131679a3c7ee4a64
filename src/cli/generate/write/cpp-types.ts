import { type Declaration, type Enum, isDeclaration, partsOf, reaches, type Struct, type Type } from '../model.js'
import { nameAll } from '../names.js'
import { cppComment, cppIdentifier, cppLiteral, cppTypeName, RESERVED } from './cpp-syntax.js'
import { indent, list } from './text.js'

const SCALARS = {
  string: 'std::string',
  number: 'double',
  integer: 'std::int64_t',
  bigint: 'ipc::BigInt',
  boolean: 'bool',
  date: 'ipc::Date',
  null: 'ipc::Null',
  undefined: 'ipc::Undefined',
  unknown: 'native_ipc::Value',
}

/** An endpoint's types in C++. */
export class CppTypes {
  /** What no member, method or parameter may be called. */
  readonly reserved: string[]
  readonly #names: Map<Declaration, string>
  readonly #ordered = new Set<Declaration>()

  constructor(declarations: Declaration[]) {
    const reserved = [...RESERVED, 'Alias', 'App', 'Call', 'Handlers', 'Stream']
    this.#names = nameAll(declarations, ({ name }) => name, reserved, cppTypeName)
    this.reserved = [...reserved, ...this.#names.values()]
    for (const declaration of declarations) this.#order(declaration)
  }

  /** `owner` is the declaration that would hold the type directly, not behind a container. */
  spell(type: Type, owner?: Declaration): string {
    const held = (part: Type): string => this.spell(part, owner)
    switch (type.kind) {
      case 'struct':
      case 'enum':
      case 'alias':
        return owner && needsBox(type, owner) ? `ipc::Box<${this.#name(type)}>` : this.#name(type)
      case 'binary':
        return `ipc::${type.class}`
      case 'array':
        return `std::vector<${this.spell(type.item)}>`
      case 'set':
        return `ipc::Set<${this.spell(type.item)}>`
      case 'map':
        return `ipc::Map<${this.spell(type.key)}, ${this.spell(type.item)}>`
      case 'record':
        return `std::map<std::string, ${this.spell(type.item)}>`
      case 'optional':
        return `std::optional<${held(type.item)}>`
      case 'nullable':
        return `ipc::Nullable<${held(type.item)}>`
      case 'union':
        return `std::variant<${[...new Set(type.members.map(held))].join(', ')}>`
      case 'tuple': {
        const optional = type.optional.map(
          (part) => `ipc::Trailing<${held(part.kind === 'optional' ? part.item : part)}>`,
        )
        const rest = type.rest ? [`ipc::Rest<${this.spell(type.rest)}>`] : []
        return `std::tuple<${[...type.required.map(held), ...optional, ...rest].join(', ')}>`
      }
      default:
        return SCALARS[type.kind]
    }
  }

  declarations(): string[][] {
    const ordered = [...this.#ordered]
    return [
      ordered.filter((type) => reaches(type, type)).map((type) => `struct ${this.#name(type)};`),
      ...ordered.map((type) => [...cppComment(type.doc), ...this.#declare(type)]),
    ]
  }

  /** The tables from which the SDK converts each struct and enum. */
  tables(): string[][] {
    return [...this.#ordered].map((type) => {
      if (type.kind === 'alias') return []
      const name = this.#name(type)
      if (type.kind === 'enum') {
        const entries = [...this.#enumerators(type)].map(([{ value }, id]) => `{${name}::${id}, ${cppLiteral(value)}}`)
        const head = `inline ipc::Literals<${name}> literals(ipc::Of<${name}>) {`
        return [head, ...indent(list('return {', entries, '};', 2), 2), '}']
      }
      const entries = [
        ...type.tags.map((tag) => `ipc::tag(${cppLiteral(tag.name)}, ${cppLiteral(tag.value)})`),
        ...[...this.#fields(type)].map(
          ([member, id]) =>
            `ipc::${member.isOptional ? 'optional_member' : 'member'}(${cppLiteral(member.name)}, &${name}::${id})`,
        ),
      ]
      const body = list('return std::make_tuple(', entries, ');', 2)
      return [`inline auto members(ipc::Of<${name}>) {`, ...indent(body, 2), '}']
    })
  }

  #declare(type: Declaration): string[] {
    const name = this.#name(type)
    if (type.kind === 'enum') {
      const values = [...this.#enumerators(type)]
      const isNumbered = type.isDeclared && type.values.every(({ value }) => value === (Number(value) | 0))
      const items = values.map(([{ value }, id]) => (isNumbered ? `${id} = ${value}` : id))
      const line = `enum class ${name} { ${items.join(', ')} };`
      if (line.length <= 120 && type.values.every(({ doc }) => !doc)) return [line]
      const lines = values.flatMap(([{ doc }], index) => [...cppComment(doc), `${items[index]},`])
      return [`enum class ${name} {`, ...indent(lines, 2), '};']
    }
    if (type.kind === 'alias') {
      const base = this.spell(type.type, type)
      if (!reaches(type, type)) return [`using ${name} = ${base};`]
      return [`struct ${name} : ${base} {`, `  using Alias = ${base};`, '  using Alias::Alias;', '};']
    }
    const lines = [
      ...type.tags.flatMap(({ name, value, doc }) => [
        ...cppComment(doc, '//'),
        ...cppComment(`${name} is always ${JSON.stringify(value)}.`, '//'),
      ]),
      ...[...this.#fields(type)].flatMap(([member, id]) => [
        ...cppComment(member.doc),
        `${this.spell(member.type, type)} ${id}{};`,
      ]),
    ]
    return lines.length > 0 ? [`struct ${name} {`, ...indent(lines, 2), '};'] : [`struct ${name} {};`]
  }

  #name(type: Declaration): string {
    return this.#names.get(type) as string
  }

  #fields(type: Struct): Map<Struct['members'][number], string> {
    return nameAll(type.members, ({ name }) => name, this.reserved, cppIdentifier)
  }

  #enumerators(type: Enum): Map<Enum['values'][number], string> {
    return nameAll(type.values, ({ name }) => name, RESERVED, cppIdentifier)
  }

  /** Within a cycle, only what a declaration holds directly must come before it. */
  #order(type: Declaration): void {
    if (this.#ordered.has(type)) return
    const held = declarationsIn(type, heldParts).filter((part) => !needsBox(part, type))
    const outside = declarationsIn(type, partsOf).filter((part) => part !== type && !reaches(part, type))
    for (const part of [...outside, ...held]) this.#order(part)
    this.#ordered.add(type)
  }
}

/** The parts that lie in the C++ object itself, and not on the heap. */
function heldParts(type: Type): Type[] {
  if (type.kind === 'tuple') return [...type.required, ...type.optional]
  return ['array', 'set', 'map', 'record'].includes(type.kind) ? [] : partsOf(type)
}

/** A cycle is broken at its structs, so that a union's members need no box, or at its aliases if it has no struct. */
function needsBox(type: Declaration, owner: Declaration): boolean {
  const next = (part: Type): Type[] => (owner.kind === 'alias' && part.kind === 'struct' ? [] : heldParts(part))
  return type === owner || reaches(type, owner, next)
}

function declarationsIn(type: Type, next: (type: Type) => Type[]): Declaration[] {
  return next(type).flatMap((part) => (isDeclaration(part) ? [part] : declarationsIn(part, next)))
}
