// Types that look as if they had members, which no value of theirs has.
import type TS from 'typescript'
import type { Project } from './project.js'

/** Zod's brand, or one as in `Point & { __brand: 'Point' }`. */
export function isBrand({ name }: TS.Symbol, owner: TS.Type): boolean {
  return name.startsWith('__@$brand@') || (owner.isIntersection() && /^(__@|_+brand)/i.test(name))
}

/** The `Date` of `Readonly<Date>`. */
export function withoutReadonly(project: Project, { aliasSymbol, aliasTypeArguments }: TS.Type): TS.Type | undefined {
  return aliasSymbol?.name === 'Readonly' && isBuiltIn(project, aliasSymbol) ? aliasTypeArguments?.[0] : undefined
}

/** The `Json` of `interface List extends Array<Json> {}`, if the interface adds nothing. */
export function elementOfSubtype(project: Project, type: TS.Type): TS.Type | undefined {
  const isArray = project.checker.isArrayLikeType(type) && type.getProperties().every((key) => isBuiltIn(project, key))
  return isArray ? type.getNumberIndexType() : undefined
}

function isBuiltIn(project: Project, symbol: TS.Symbol): boolean {
  return symbol.declarations?.some((node) => project.isBuiltIn(node)) ?? false
}
