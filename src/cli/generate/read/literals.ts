import type TS from 'typescript'
import type { Enum, Literal } from '../model.js'
import { pascalCase } from '../names.js'
import { compare, type Project } from './project.js'

/** The one value that a type allows, if it is such a type. */
export function literalOf(project: Project, type: TS.Type): Literal | undefined {
  // A branded one.
  if (type.isIntersection()) return type.types.map((part) => literalOf(project, part)).find((v) => v !== undefined)
  if (type.isStringLiteral() || type.isNumberLiteral()) return type.value
  if (type.flags & project.ts.TypeFlags.BooleanLiteral) return project.checker.typeToString(type) === 'true'
  return undefined
}

/** An enum's values in the order of its source; any others sorted, since TypeScript does not keep a union's order. */
export function enumValues(project: Project, types: TS.Type[]): Pick<Enum, 'isDeclared' | 'values'> {
  const isDeclared = types.every((type) => type.flags & project.ts.TypeFlags.EnumLiteral)
  const values = types
    .map((type) => ({ value: literalOf(project, type) as Literal, symbol: isDeclared ? type.symbol : undefined }))
    .sort(
      (a, b) =>
        compare(project.placeOf(a.symbol), project.placeOf(b.symbol)) ||
        compare(typeof a.value, typeof b.value) ||
        compare(a.value as string, b.value as string),
    )
    .filter(({ value }, index, all) => all.findIndex((other) => other.value === value) === index)
    .map(({ value, symbol }) => ({ value, name: symbol?.name ?? String(value), doc: project.docOf(symbol) }))
  return { isDeclared, values }
}

/** A union's members in an order that depends on the contract alone, each with a word that tells it from the others. */
export function labelMembers(project: Project, members: TS.Type[]): { type: TS.Type; label: string }[] {
  const { ts, checker } = project
  const isObject = (type: TS.Type): unknown =>
    type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection) && !checker.isArrayLikeType(type)
  const tagsOf = (type: TS.Type): [string, Literal | undefined][] =>
    project.propertiesOf(type).map((symbol) => [symbol.name, literalOf(project, checker.getTypeOfSymbol(symbol))])
  const tags = members.map((type) => new Map(isObject(type) ? tagsOf(type) : []))

  const labelled = members.map((type, index) => {
    const own = [...(tags[index] ?? [])]
    const others = tags.filter((_, other) => other !== index)
    const tag = own.find(([key, value]) => value !== undefined && others.every((tags) => tags.get(key) !== value))
    const key = own.find(([key]) => others.every((tags) => !tags.has(key)))
    // `ok: true` is better called Ok than True.
    const word = typeof tag?.[1] === 'boolean' ? `${tag[1] ? '' : 'not '}${tag[0]}` : (tag?.[1] ?? key?.[0] ?? '')
    // The sorted characters of its text, since a union inside it may be printed in any order.
    const text = [...checker.typeToString(type, undefined, ts.TypeFormatFlags.NoTruncation)].sort().join('')
    return { type, label: word === '' ? '' : pascalCase(String(word)), text, place: project.placeOf(type.getSymbol()) }
  })
  return labelled.sort((a, b) => compare(a.label, b.label) || compare(a.text, b.text) || compare(a.place, b.place))
}
