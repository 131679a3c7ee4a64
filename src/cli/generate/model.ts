/** One endpoint of a contract, with nothing of TypeScript left in it. Every output is written from this. */
export interface Endpoint {
  name: string
  doc: string
  /** The first line of a generated file. */
  notice: string
  helper: Side
  app: Side
  /** Each comes after those that it uses, except in a cycle. */
  declarations: Declaration[]
}

export interface Side {
  calls: Method[]
  streams: Method[]
  events: Channel[]
}

export interface Channel {
  name: string
  doc: string
  /** A call's or a stream's input, or an event's payload. */
  input: Type
}

export interface Method extends Channel {
  parameter: string
  /** A call's result, or a stream's item. */
  output: Type
}

export type Literal = string | number | boolean

export type Scalar = 'string' | 'number' | 'integer' | 'bigint' | 'boolean' | 'date' | 'null' | 'undefined' | 'unknown'

export type Type =
  | { kind: Scalar }
  | { kind: 'binary'; class: string }
  /** `optional` adds `undefined` to its item, and `nullable` adds `null`. With both, `optional` is outside. */
  | { kind: 'array' | 'set' | 'record' | 'optional' | 'nullable'; item: Type }
  | { kind: 'map'; key: Type; item: Type }
  | { kind: 'tuple'; required: Type[]; optional: Type[]; rest: Type | undefined }
  | { kind: 'union'; members: Type[] }
  | Declaration

export type Declaration = Struct | Enum | Alias

interface Named {
  name: string
  doc: string
}

export interface Struct extends Named {
  kind: 'struct'
  /** The members that have one possible value, such as the tag of a tagged union. */
  tags: (Named & { value: Literal })[]
  members: Member[]
}

export interface Member extends Named {
  type: Type
  /** Whether it may be left out. Its type then allows `undefined`. */
  isOptional: boolean
}

export interface Enum extends Named {
  kind: 'enum'
  /** Whether it is a TypeScript `enum`, whose values have names of their own. */
  isDeclared: boolean
  values: (Named & { value: Literal })[]
}

export interface Alias extends Named {
  kind: 'alias'
  type: Type
}

export function isDeclaration(type: Type): type is Declaration {
  return type.kind === 'struct' || type.kind === 'enum' || type.kind === 'alias'
}

export function partsOf(type: Type): Type[] {
  switch (type.kind) {
    case 'struct':
      return type.members.map((member) => member.type)
    case 'alias':
      return [type.type]
    case 'union':
      return type.members
    case 'tuple':
      return [...type.required, ...type.optional, ...(type.rest ? [type.rest] : [])]
    case 'map':
      return [type.key, type.item]
    default:
      return 'item' in type ? [type.item] : []
  }
}

/** Whether `target` is somewhere inside `from`, going only where `next` leads. */
export function reaches(from: Type, target: Type, next = partsOf): boolean {
  const found = new Set(next(from))
  for (const type of found) for (const part of next(type)) found.add(part)
  return found.has(target)
}
