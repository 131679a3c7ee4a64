import type { Channel, Declaration, Endpoint, Literal, Method, Side, Type } from '../model.js'

type Schema = Record<string, unknown>

/** Draft 7, which more generators read than any later one. It describes a value's JSON part as it is on the wire. */
export function writeJsonSchema(endpoint: Endpoint): string {
  const schema = {
    $schema: 'http://json-schema.org/draft-07/schema#',
    $comment: endpoint.notice,
    title: endpoint.name,
    ...described(endpoint.doc, group([...groupsOf(endpoint.helper), ['app', group(groupsOf(endpoint.app))]]) ?? {}),
    definitions: Object.fromEntries(endpoint.declarations.map((type) => [type.name, define(type)])),
  }
  return `${JSON.stringify(schema, undefined, 2)}\n`
}

function groupsOf({ calls, streams, events }: Side): [string, Schema | undefined][] {
  const method = (output: string) => (method: Method) => {
    const properties = { input: schemaOf(method.input), [output]: schemaOf(method.output) }
    return [method.name, described(method.doc, { type: 'object', properties })] as [string, Schema]
  }
  const event = ({ name, doc, input }: Channel): [string, Schema] => [name, described(doc, schemaOf(input))]
  return [
    ['calls', group(calls.map(method('result')))],
    ['streams', group(streams.map(method('item')))],
    ['events', group(events.map(event))],
  ]
}

function group(entries: [string, Schema | undefined][]): Schema | undefined {
  const present = entries.filter(([, schema]) => schema)
  return present.length > 0 ? { type: 'object', properties: Object.fromEntries(present) } : undefined
}

function define(type: Declaration): Schema {
  const head = described(type.doc, { title: type.name })
  if (type.kind === 'alias') return { ...head, ...schemaOf(type.type) }
  if (type.kind === 'enum') return { ...head, ...literals(type.values.map(({ value }) => value)) }
  const properties = Object.fromEntries([
    ...type.tags.map(({ name, doc, value }) => [name, described(doc, literals([value]))]),
    ...type.members.map(({ name, doc, type, isOptional }) => [
      name,
      described(doc, schemaOf(isOptional && type.kind === 'optional' ? type.item : type)),
    ]),
  ]) as Schema
  const required = [...type.tags, ...type.members.filter(({ isOptional }) => !isOptional)].map(({ name }) => name)
  return { ...head, type: 'object', properties, ...(required.length > 0 && { required }) }
}

function schemaOf(type: Type): Schema {
  switch (type.kind) {
    case 'unknown':
      return {}
    case 'undefined':
      return annotated('undefined', { type: 'null' })
    case 'bigint':
      // JSON-RPC writes it as a number, and a contract does not say which protocol its helper speaks.
      return annotated('bigint', { type: ['integer', 'string'], pattern: '^-?[0-9]+$' })
    case 'date':
      return annotated('Date', { type: 'string', format: 'date-time' })
    case 'binary': {
      const count = { type: 'integer', minimum: 0 }
      const properties = { type: literals([type.class]), offset: count, length: count }
      const range = { title: `${type.class}Range`, type: 'object', properties, required: Object.keys(properties) }
      return annotated(['custom', 'binary'], range)
    }
    case 'array':
      return { type: 'array', items: schemaOf(type.item) }
    case 'set':
      return annotated('set', { type: 'array', items: schemaOf(type.item) })
    case 'map':
      return annotated('map', { type: 'array', items: tuple([type.key, type.item], [], undefined) })
    case 'record':
      return { type: 'object', additionalProperties: schemaOf(type.item) }
    case 'tuple':
      return tuple(type.required, type.optional, type.rest)
    case 'optional':
    case 'nullable':
      return type.item.kind === 'nullable' ? schemaOf(type.item) : { anyOf: [schemaOf(type.item), { type: 'null' }] }
    case 'union':
      return { anyOf: type.members.map(schemaOf) }
    case 'struct':
    case 'enum':
    case 'alias':
      return { $ref: `#/definitions/${type.name}` }
    default:
      return { type: type.kind }
  }
}

function tuple(required: Type[], optional: Type[], rest: Type | undefined): Schema {
  const items = [...required, ...optional].map(schemaOf)
  const more = rest ? { additionalItems: schemaOf(rest) } : { maxItems: items.length }
  return { type: 'array', ...(items.length > 0 && { items }), minItems: required.length, ...more }
}

function literals(values: Literal[]): Schema {
  const [type, ...others] = new Set(values.map((value) => (Number.isInteger(value) ? 'integer' : typeof value)))
  return { ...(others.length === 0 && { type }), enum: values }
}

function annotated(annotation: unknown, schema: Schema): Schema {
  return { $comment: `Annotated as ${JSON.stringify(annotation)}`, ...schema }
}

/** Draft 7 ignores whatever stands beside a `$ref`. */
function described(description: string, schema: Schema): Schema {
  if (!description) return schema
  return '$ref' in schema ? { description, allOf: [schema] } : { description, ...schema }
}
