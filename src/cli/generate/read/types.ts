import type TS from 'typescript'
import type { Alias, Declaration, Scalar, Struct, Type } from '../model.js'
import { elementOfSubtype, isBrand, withoutReadonly } from './disguises.js'
import { whyNotKey, whyNotObject, whyNotScalar, whyNotText } from './limits.js'
import { enumValues, labelMembers, literalOf } from './literals.js'
import { compare, type Project } from './project.js'
import type { Site } from './site.js'
import { builtInName, TypeNames } from './type-names.js'

const BINARY = /^((Big)?(Int|Uint)(8|16|32|64)Array|Uint8ClampedArray|Float(32|64)Array|ArrayBuffer|DataView)$/
const MAX_DEPTH = 100

/** Turns TypeScript's types into the model's. */
export class TypeReader {
  readonly #project: Project
  readonly #names: TypeNames
  /** Whether the values travel as plain JSON, without annotations. */
  readonly #isBare: boolean
  readonly #known = new Map<TS.Type, Type>()
  readonly #metAgain = new Set<Type>()
  /** The value says whether the name is the author's. */
  readonly #declarations = new Map<Declaration, boolean>()
  #depth = 0

  constructor(project: Project, isBare: boolean) {
    this.#project = project
    this.#names = new TypeNames(project)
    this.#isBare = isBare
  }

  /** All that were read, with names that differ. The author's names are served first. */
  declarations(): Declaration[] {
    const taken = new Set<string>()
    for (const [declaration] of [...this.#declarations].sort((a, b) => Number(b[1]) - Number(a[1]))) {
      const stem = declaration.name
      for (let count = 2; taken.has(declaration.name); count++) declaration.name = stem + count
      taken.add(declaration.name)
    }
    return [...this.#declarations.keys()]
  }

  read(type: TS.Type, site: Site): Type {
    const known = this.#known.get(type)
    if (known) {
      this.#metAgain.add(known)
      return known
    }
    if (++this.#depth > MAX_DEPTH) site.stop('never ends: a generic type uses itself with ever new arguments.')
    const result = this.#readNew(type, site)
    this.#depth--
    const isAnnotated = ['date', 'binary', 'set', 'map'].includes(
      result.kind === 'alias' ? result.type.kind : result.kind,
    )
    if (!this.#isBare) return result
    if (isAnnotated) return site.refuse("is not JSON, so `format: 'json'` cannot carry it. Use the typed format.")
    return result.kind === 'bigint' ? { kind: 'integer' } : result
  }

  #readNew(type: TS.Type, site: Site): Type {
    const project = this.#project
    const { ts, checker } = project
    const scalar = this.#scalarOf(type)
    if (scalar) return { kind: scalar }
    const members = type.isUnion() ? type.types : [type]
    const values = members.map((member) => literalOf(project, member))
    if (values.length === 2 && values.includes(true) && values.includes(false)) return { kind: 'boolean' }
    if (!values.includes(undefined)) return this.#enum(members, site, type)
    if (type.isUnion()) {
      if (!members.some((member) => this.#isNothing(member)))
        return this.#alias(type, site, (site) => this.#union(type, site))
      const read = (site: Site): Type => this.#nullish(type, site)
      return this.#names.of(type) ? this.#alias(type, site, read) : read(site)
    }
    if (type.isIntersection()) {
      // A brand, as in `string & { brand: 'Id' }`, exists only in the types.
      const branded = type.types.find((part) => !(part.flags & ts.TypeFlags.Object) || this.#isContainer(part))
      if (branded?.flags === ts.TypeFlags.Number && type.getProperty('~integer')) return { kind: 'integer' }
      if (branded && branded.flags !== ts.TypeFlags.NonPrimitive) return this.read(branded, site)
    } else if (!(type.flags & ts.TypeFlags.Object)) return site.refuse(whyNotScalar(project, type))

    const builtIn = builtInName(project, type) ?? ''
    if (builtIn === 'Date') return { kind: 'date' }
    if (builtIn === 'Buffer') return { kind: 'binary', class: 'Uint8Array' }
    if (BINARY.test(builtIn)) return { kind: 'binary', class: builtIn }
    if (this.#isContainer(type)) return this.#alias(type, site, (site) => this.#container(type, builtIn, site))

    const wrapped = withoutReadonly(project, type)
    if (wrapped && this.#isContainer(wrapped)) return this.read(wrapped, site)
    const element = elementOfSubtype(project, type)
    if (element) {
      const item = (site: Site): Type => this.read(element, site.at('[]', `${site.hint}Item`))
      return this.#alias(type, site, (site) => ({ kind: 'array', item: item(site) }))
    }

    const why = whyNotObject(project, type)
    if (why) return site.refuse(why)
    const [index, ...more] = checker.getIndexInfosOfType(type).filter((info) => !(info.type.flags & ts.TypeFlags.Never))
    if (!index) return this.#struct(type, site)
    if (type.getProperties().length > 0 || more.some((other) => other.type !== index.type)) {
      return site.refuse('has an index signature beside other members. Move it into a member of its own.')
    }
    if (index.keyType.flags & ts.TypeFlags.ESSymbolLike) return site.refuse('has symbols for keys. Use strings.')
    return this.#alias(type, site, (site) => ({
      kind: 'record',
      item: this.read(index.type, site.at('[key]', `${site.hint}Value`)),
    }))
  }

  #scalarOf({ flags }: TS.Type): Scalar | undefined {
    const is = this.#project.ts.TypeFlags
    const scalars: [number, Scalar][] = [
      [is.String | is.TemplateLiteral | is.StringMapping, 'string'],
      [is.Number, 'number'],
      [is.BigInt, 'bigint'],
      [is.Boolean, 'boolean'],
      [is.Null, 'null'],
      [is.Undefined | is.Void, 'undefined'],
      [is.Unknown, 'unknown'],
    ]
    return scalars.find(([mask]) => flags & mask)?.[1]
  }

  #isContainer(type: TS.Type): boolean {
    const name = builtInName(this.#project, type) ?? ''
    return (
      this.#project.checker.isTupleType(type) || /^(Readonly)?(Array|Set|Map)$|^Date$/.test(name) || BINARY.test(name)
    )
  }

  #container(type: TS.Type, name: string, site: Site): Type {
    const args = this.#project.checker.getTypeArguments(type as TS.TypeReference)
    const part = (index: number, step: string, hint: string): Type =>
      this.read(args[index] as TS.Type, site.at(step, site.hint + hint))
    if (name.endsWith('Map'))
      return { kind: 'map', key: part(0, '.keys()', 'Key'), item: part(1, '.values()', 'Value') }
    if (name) return { kind: name.endsWith('Set') ? 'set' : 'array', item: part(0, '[]', 'Item') }

    const { Required, Optional, Variable } = this.#project.ts.ElementFlags
    const flags = (type as TS.TupleTypeReference).target.elementFlags
    if (flags.slice(0, -1).some((flag) => flag & Variable)) {
      return site.refuse('is a tuple with elements after its `...`. Put the `...` last.')
    }
    const parts = (mask: number): Type[] =>
      flags.flatMap((flag, index) => (flag & mask ? [part(index, `[${index}]`, `Item${index}`)] : []))
    return { kind: 'tuple', required: parts(Required), optional: parts(Optional), rest: parts(Variable)[0] }
  }

  #isNothing(type: TS.Type): boolean {
    return this.#scalarOf(type) === 'null' || this.#scalarOf(type) === 'undefined'
  }

  /** A union with `null` or `undefined`. */
  #nullish(type: TS.UnionType, site: Site): Type {
    const { ts, checker } = this.#project
    const defined = type.types.filter((member) => this.#scalarOf(member) !== 'undefined')
    const orUndefined = (item: Type): Type => (defined.length < type.types.length ? { kind: 'optional', item } : item)
    const hasNull = defined.some((member) => this.#isNothing(member))
    const rest = checker.getNonNullableType(type)
    if (rest.flags & ts.TypeFlags.Never) return hasNull ? orUndefined({ kind: 'null' }) : { kind: 'undefined' }

    const isNamed = this.#names.of(type) !== undefined
    const named = hasNull && !isNamed ? this.#names.unionOf(defined) : undefined
    if (named) return orUndefined(this.read(named, site))
    const item = this.read(rest, isNamed ? site.at('', `${site.hint}Value`) : site)
    return orUndefined(hasNull ? { kind: 'nullable', item } : item)
  }

  #union(type: TS.UnionType, site: Site): Type {
    const project = this.#project
    const literals = type.types.filter((member) => literalOf(project, member) !== undefined)
    const booleans = literals.filter((member) => typeof literalOf(project, member) === 'boolean')
    const values = booleans.length === 2 ? literals.filter((member) => !booleans.includes(member)) : literals
    const others = type.types.filter((member) => !literals.includes(member))
    const members: Type[] = [
      ...(booleans.length === 2 ? [{ kind: 'boolean' as const }] : []),
      ...(values.length > 0 ? [this.#enum(values, site.at('', `${site.hint}Literal`))] : []),
      ...labelMembers(project, others).map(({ type, label }) =>
        this.read(type, site.at('', site.hint + (label || 'Option'))),
      ),
    ]
    // Brands make several of one scalar.
    const distinct = members
      .filter(
        ({ kind }, at) => !/^(string|number|integer)$/.test(kind) || members.findIndex((m) => m.kind === kind) === at,
      )
      .filter(({ kind }) => kind !== 'integer' || !members.some((member) => member.kind === 'number'))
      .sort((a, b) => compare(RANKS.indexOf(b.kind), RANKS.indexOf(a.kind)))
    return distinct.length === 1 ? (distinct[0] as Type) : { kind: 'union', members: distinct }
  }

  #enum(members: TS.Type[], site: Site, type?: TS.Type): Type {
    const { isDeclared, values } = enumValues(this.#project, members)
    const why = values.map(({ value }) => whyNotText(value)).find(Boolean)
    if (why) return site.refuse(why)
    const named = type && this.#names.of(type)
    const result: Declaration = { kind: 'enum', name: site.hint, doc: '', ...named, isDeclared, values }
    if (type) this.#known.set(type, result)
    this.#declarations.set(result, named !== undefined)
    return result
  }

  #struct(type: TS.Type, site: Site): Type {
    const project = this.#project
    const named = this.#names.of(type)
    const struct: Struct = { kind: 'struct', name: site.hint, doc: '', ...named, tags: [], members: [] }
    this.#known.set(type, struct)
    for (const symbol of project.propertiesOf(type)) {
      if (isBrand(symbol, type)) continue
      const here = site.at('', struct.name).member(symbol)
      const memberType = project.checker.getTypeOfSymbol(symbol)
      const value = literalOf(project, memberType)
      const why = whyNotKey(symbol) ?? whyNotText(value)
      const common = { name: symbol.name, doc: project.docOf(symbol) }
      const isOptional = (symbol.flags & project.ts.SymbolFlags.Optional) !== 0
      if (why) here.refuse(why)
      else if (value !== undefined) struct.tags.push({ ...common, value })
      else struct.members.push({ ...common, isOptional, type: this.read(memberType, here) })
    }
    this.#declarations.set(struct, named !== undefined)
    return struct
  }

  /** A type gets a declaration if the author named it, or if it contains itself. Any other is written in place. */
  #alias(type: TS.Type, site: Site, read: (site: Site) => Type): Type {
    const named = this.#names.of(type)
    const alias: Alias = { kind: 'alias', name: site.hint, doc: '', ...named, type: { kind: 'unknown' } }
    this.#known.set(type, alias)
    alias.type = read(site.at('', alias.name))
    if (named || this.#metAgain.has(alias)) {
      this.#declarations.set(alias, named !== undefined)
      return alias
    }
    this.#known.set(type, alias.type)
    return alias.type
  }
}

/** The last of these comes first in a union. An enum precedes `string`, which would take its values too. */
const RANKS = ['binary', 'date', 'string', 'bigint', 'number', 'integer', 'boolean', 'enum']
