// What no generated type can stand for. Each function gives the reason and the fix, or nothing if all is well.
import type TS from 'typescript'
import type { Project } from './project.js'
import { builtInName } from './type-names.js'

export const IS_ANY =
  'is `any`, or a type that TypeScript cannot find. Mend its import, give it a type, or write `unknown` to pass any value.'

export function whyNotScalar({ ts, checker }: Project, type: TS.Type): string {
  if (type.flags & ts.TypeFlags.Any) return IS_ANY
  if (type.flags & ts.TypeFlags.TypeParameter) return 'is a type parameter. Give it one type, or a union.'
  if (type.flags & ts.TypeFlags.NonPrimitive)
    return 'is `object`. List its members, or write `Record<string, unknown>`.'
  if (type.flags & ts.TypeFlags.BigIntLiteral) return 'is a BigInt literal. Write `bigint`.'
  return `is \`${checker.typeToString(type)}\`, which cannot be generated. Use a type that holds data.`
}

export function whyNotObject(project: Project, type: TS.Type): string | undefined {
  const { ts, checker } = project
  if (type.getCallSignatures().length + type.getConstructSignatures().length > 0) {
    return 'is a function, which cannot be sent. Make it a call or an event of its own.'
  }
  for (const part of type.isIntersection() ? type.types : [type]) {
    const builtIn = builtInName(project, part)
    if (builtIn && /^(Async)?(Iterable|Iterator|Generator)/.test(builtIn)) {
      return `is of type ${builtIn}. List the method under \`streams\`, with the type of one item as its result.`
    }
    const hasMethods = (): boolean =>
      checker.getPropertiesOfType(part).some((symbol) => symbol.flags & ts.SymbolFlags.Method)
    if (builtIn && (builtIn.endsWith('Error') || hasMethods())) {
      return `is of type ${builtIn}, which cannot be generated. Send a string or a plain object in its place.`
    }
    if ((part.getSymbol()?.flags ?? 0) & ts.SymbolFlags.Class) {
      return `is an instance of the class ${part.symbol.name}. Send its fields, typed by an interface.`
    }
  }
  return whyIncomplete(project, type)
}

/** TypeScript leaves out, in silence, the members of a base that it cannot find. */
export function whyIncomplete(project: Project, type: TS.Type, seen = new Set<TS.Type>()): string | undefined {
  const { ts, checker } = project
  if (seen.has(type)) return undefined
  seen.add(type)
  const bases = (type.getSymbol()?.declarations ?? [])
    .flatMap((node) => (ts.isInterfaceDeclaration(node) ? [...(node.heritageClauses ?? [])] : []))
    .flatMap((clause) => [...clause.types])
  const missing = bases.find((base) => checker.getTypeAtLocation(base).flags & ts.TypeFlags.Any)
  if (missing) return `extends ${missing.getText()}, which TypeScript cannot find. Mend its import.`
  const parts = type.isIntersection() ? type.types : bases.map((base) => checker.getTypeAtLocation(base))
  return parts.map((part) => whyIncomplete(project, part, seen)).find(Boolean)
}

export function whyNotText(text: unknown): string | undefined {
  if (typeof text !== 'string' || (text.isWellFormed() && !text.includes('\0'))) return undefined
  return `has the name or value ${JSON.stringify(text)}, which is not valid text. Change it.`
}

export function whyNotKey(symbol: TS.Symbol): string | undefined {
  const isSymbol = (symbol.escapedName as string).startsWith('__@')
  return isSymbol ? 'has a symbol for its key, which cannot be sent. Use a string.' : whyNotText(symbol.name)
}
