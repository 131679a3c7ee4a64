import { basename } from 'node:path'
import type TS from 'typescript'
import type { Channel, Endpoint, Method, Side, Type } from '../model.js'
import { pascalCase } from '../names.js'
import { IS_ANY, whyIncomplete, whyNotKey } from './limits.js'
import { literalOf } from './literals.js'
import { Project } from './project.js'
import { Site } from './site.js'
import { TypeReader } from './types.js'

export interface Request {
  file: string
  type: string
  endpoint: string
  /** Whether the output is code for an SDK, which serves only a helper in the typed format. */
  isForSdk: boolean
}

/** A member of an object type. */
interface Found {
  name: string
  doc: string
  type: TS.Type
  site: Site
}

export function readEndpoint(request: Request): Endpoint {
  const project = new Project(request.file)
  const contract = project.findType(request.type)
  const root = Site.of(project, contract)
  const found = findEndpoint(project, project.checker.getDeclaredTypeOfSymbol(contract), request.endpoint, root)
  const members = membersOf(project, found)
  const isBare = checkKind(project, members, request.isForSdk)
  const types = new TypeReader(project, isBare)

  const app = members.get('app')
  const reader = new SideReader(project, types, isBare)
  const sides = {
    helper: reader.read(members, ['app', 'format', 'servedBy']),
    app: reader.read(app ? membersOf(project, app) : new Map(), []),
  }
  root.throwIfRefused()
  const source = `${request.type}[${JSON.stringify(found.name)}] in ${basename(request.file)}`
  const notice = `Written by electron-native-ipc generate, from ${source}. Do not edit.`
  return { name: found.name, doc: found.doc, notice, ...sides, declarations: types.declarations() }
}

/** A family such as [name: `lsp/${string}`] is found as `lsp/*`, or by the name of any of its endpoints. */
function findEndpoint(project: Project, contract: TS.Type, name: string, site: Site): Found {
  const named = membersOf(project, { type: contract, site })
  const families = project.checker.getIndexInfosOfType(contract).map(({ keyType, type, declaration }) => {
    const texts = (keyType as Partial<TS.TemplateLiteralType>).texts ?? ['', '']
    const pattern = new RegExp(`^${texts.map((text) => text.replace(/\W/g, '\\$&')).join('.*')}$`)
    const name = texts.join('*')
    return { name, doc: '', pattern, type, site: site.at(`[${JSON.stringify(name)}]`, '', declaration) }
  })
  const found =
    named.get(name) ??
    families.toSorted((a, b) => b.name.length - a.name.length).find(({ pattern }) => pattern.test(name))
  if (found) return { ...found, site: found.site.at('', '') }
  const names = [...named.values(), ...families].map((endpoint) => endpoint.name)
  return site.stop(`has no endpoint "${name}". Its endpoints are: ${names.join(', ') || 'none'}.`)
}

function membersOf(project: Project, { type, site }: Pick<Found, 'type' | 'site'>): Map<string, Found> {
  const { ts, checker } = project
  if (type.flags & ts.TypeFlags.Any) site.stop(IS_ANY)
  const object = checker.getNonNullableType(type)
  if (!(object.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) site.stop('must be one object type.')
  const why = whyIncomplete(project, object)
  if (why) site.stop(why)
  return new Map(
    project.propertiesOf(object).map((symbol) => {
      const found = { name: symbol.name, doc: project.docOf(symbol), site: site.member(symbol, site.hint) }
      const why = whyNotKey(symbol)
      if (why) found.site.refuse(why)
      return [symbol.name, { ...found, type: checker.getTypeOfSymbol(symbol) }]
    }),
  )
}

/** Stops at an endpoint that the output makes no sense for. Returns whether its format is bare. */
function checkKind(project: Project, members: Map<string, Found>, isForSdk: boolean): boolean {
  const instead = 'Its JSON Schema can be written: give --out a .json file.'
  if (isForSdk) members.get('servedBy')?.site.stop(`says that main serves it, so it has no helper. ${instead}`)
  const member = members.get('format')
  const format = member ? literalOf(project, project.checker.getNonNullableType(member.type)) : 'typed'
  if (!member || format === 'typed') return false
  if (format !== 'json') member.site.stop("is not 'json' or 'typed', so its values have no types to generate.")
  if (isForSdk) member.site.stop(`is 'json', and the SDKs speak only the typed format. ${instead}`)
  return true
}

class SideReader {
  constructor(
    private readonly project: Project,
    private readonly types: TypeReader,
    private readonly isBare: boolean,
  ) {}

  read(members: Map<string, Found>, otherKeys: string[]): Side {
    const keys = [...(this.isBare ? ['call', 'event'] : ['calls', 'streams', 'events']), ...otherKeys]
    for (const { name, site } of members.values()) {
      if (!keys.includes(name)) site.refuse(`is not part of a contract. Use one of: ${keys.join(', ')}.`)
    }
    const [calls, streams, events] = [
      this.#group(members, 'call'),
      this.#group(members, 'stream'),
      this.#group(members, 'event'),
    ]
    for (const { name, site } of streams) {
      if (calls.some((call) => call.name === name)) site.refuse('is a call too. Rename one of them.')
    }
    return {
      calls: calls.map((found) => this.#method(found, 'Result')),
      streams: streams.map((found) => this.#method(found, 'Item')),
      events: events.map((found) => this.#event(found)),
    }
  }

  #group(members: Map<string, Found>, singular: string): Found[] {
    const group = members.get(this.isBare ? singular : `${singular}s`)
    if (!group || this.isBare) return group ? [group] : []
    const { ts, checker } = this.project
    if (checker.getIndexInfosOfType(group.type).some(({ type }) => !(type.flags & ts.TypeFlags.Never))) {
      group.site.refuse('has an index signature. List its channels by name.')
    }
    return [...membersOf(this.project, group).values()]
  }

  #event({ name, doc, type, site }: Found): Channel {
    return { name, doc, input: this.types.read(type, site.at('', `${pascalCase(name)}Event`)) }
  }

  #method({ name, doc, type, site }: Found, outputWord: string): Method {
    const { ts, checker } = this.project
    const refuse = (why: string): Method => {
      const unknown = site.refuse(why)
      return { name, doc, parameter: '', input: unknown, output: unknown }
    }
    if (type.flags & ts.TypeFlags.Any) return refuse(IS_ANY)
    const [signature, ...overloads] = checker.getNonNullableType(type).getCallSignatures()
    if (!signature) return refuse('must be a method, such as `name(input: In): Out`.')
    if (overloads.length > 0) return refuse('has overloads. Give it one signature, with a union as its input.')
    const [parameter, ...more] = this.#parametersOf(signature)
    if (more.length > 0) {
      return refuse('takes more than one parameter, and a channel carries one value. Put them in an object.')
    }

    const hint = pascalCase(name)
    const parameterName = parameter?.name ?? 'input'
    const input: Type = parameter
      ? this.types.read(parameter.type, site.at(`(${parameterName})`, `${hint}Input`))
      : { kind: 'undefined' }
    const returned = checker.getAwaitedType(signature.getReturnType()) ?? signature.getReturnType()
    // A call that can only fail.
    const output: Type =
      returned.flags & ts.TypeFlags.Never
        ? { kind: 'undefined' }
        : this.types.read(returned, site.at('()', hint + outputWord))
    return { name, doc, parameter: parameterName, input, output }
  }

  #parametersOf(signature: TS.Signature): { name: string; type: TS.Type }[] {
    const { ts, checker } = this.project
    return signature.parameters.flatMap((symbol) => {
      const [node, type] = [symbol.valueDeclaration, checker.getTypeOfSymbol(symbol)]
      // A destructured parameter is called __0.
      const name = symbol.name.replace(/^__\d+$/, 'input')
      if (!node || !ts.isParameter(node) || !node.dotDotDotToken) return [{ name, type }]
      // `...args: Parameters<F>` is a tuple. Any other `...` stands for several.
      const tuple = checker.isTupleType(type) ? (type as TS.TupleTypeReference) : undefined
      const isFixed = tuple && !(tuple.target.combinedFlags & ts.ElementFlags.Variable)
      return (isFixed ? checker.getTypeArguments(tuple) : [type, type]).map((type) => ({ name: 'input', type }))
    })
  }
}
