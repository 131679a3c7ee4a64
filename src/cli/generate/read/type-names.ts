import type TS from 'typescript'
import { pascalCase } from '../names.js'
import type { Project } from './project.js'

export interface TypeName {
  name: string
  doc: string
}

/** Finds what the contract's author calls a type. */
export class TypeNames {
  readonly #project: Project
  /** TypeScript forgets the name in `type User = z.infer<typeof user>`, so such names are gathered from the source. */
  readonly #aliases = new Map<TS.Type, TS.Symbol>()

  constructor(project: Project) {
    this.#project = project
    const { ts, checker } = project
    for (const node of project.ownFiles().flatMap((file) => [...file.statements])) {
      if (!ts.isTypeAliasDeclaration(node) || node.typeParameters) continue
      const symbol = checker.getSymbolAtLocation(node.name)
      const type = checker.getTypeAtLocation(node.name)
      // Every `string` or `string[]` is one type, which one alias of it must not name.
      const isShared =
        !(type.flags & ts.TypeFlags.StructuredType) ||
        checker.isArrayType(type) ||
        checker.isTupleType(type) ||
        this.#isBuiltIn(type)
      if (symbol && !isShared && !this.#aliases.has(type)) this.#aliases.set(type, symbol)
    }
  }

  /** `Page<Entry>` is `PageEntry`. A package's generic, such as `Partial`, says too little to be a name. */
  of(type: TS.Type, depth = 0): TypeName | undefined {
    const project = this.#project
    const { Interface, Enum } = project.ts.SymbolFlags
    const declared = (type.getSymbol()?.flags ?? 0) & (Interface | Enum) && !this.#isBuiltIn(type)
    const candidates: [TS.Symbol | undefined, readonly TS.Type[]][] = [
      [type.aliasSymbol, type.aliasTypeArguments ?? []],
      [declared ? type.symbol : undefined, this.#argumentsOf(type)],
      [this.#aliases.get(type), []],
    ]
    const [symbol, args = []] =
      candidates.find(([symbol, args]) => symbol && args.length === 0) ??
      candidates.find(([symbol]) => symbol?.declarations?.some((node) => project.isOwn(node))) ??
      []
    if (!symbol) return undefined
    const name = pascalCase(symbol.name) + args.map((arg) => this.#label(arg, depth + 1)).join('')
    return { name, doc: project.docOf(symbol) }
  }

  /** TypeScript flattens `Json | undefined`. This finds `Json` again from its members, if one is an object. */
  unionOf(members: TS.Type[]): TS.Type | undefined {
    if (!members.some((member) => member.flags & this.#project.ts.TypeFlags.Object)) return undefined
    return [...this.#aliases.keys()].find(
      (type) =>
        type.isUnion() &&
        type.types.length === members.length &&
        members.every((member) => type.types.includes(member)),
    )
  }

  #label(type: TS.Type, depth: number): string {
    const { checker, ts } = this.#project
    if (depth > 3) return ''
    if (type.flags & ts.TypeFlags.Boolean) return 'Boolean'
    const named = this.of(type, depth)
    if (named) return named.name
    if (type.isUnionOrIntersection() || checker.isTupleType(type)) return ''
    if (!(type.flags & ts.TypeFlags.Object)) return pascalCase(checker.typeToString(type))
    if (!this.#isBuiltIn(type)) return ''
    const args = type.symbol.name.endsWith('Array') && !checker.isArrayType(type) ? [] : this.#argumentsOf(type)
    return args.map((arg) => this.#label(arg, depth + 1)).join('') + type.symbol.name
  }

  #argumentsOf(type: TS.Type): readonly TS.Type[] {
    const reference = type as Partial<TS.TypeReference>
    if (!reference.target || !('typeParameters' in reference.target)) return []
    const count = reference.target.typeParameters?.length ?? 0
    return this.#project.checker.getTypeArguments(type as TS.TypeReference).slice(0, count)
  }

  #isBuiltIn(type: TS.Type): boolean {
    return builtInName(this.#project, type) !== undefined
  }
}

/** `Date` for the real one, and nothing for an app's own type of that name. */
export function builtInName(project: Project, type: TS.Type): string | undefined {
  const symbol = type.getSymbol()
  const { Interface, Class } = project.ts.SymbolFlags
  if (!symbol || !(symbol.flags & (Interface | Class))) return undefined
  return symbol.declarations?.some((node) => project.isBuiltIn(node)) ? symbol.name : undefined
}
