import { IpcError } from '../../shared/errors.js'
import { invalid, rejectUnknown } from '../settings.js'

interface Issue {
  readonly message: string
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined
}

export type Verdict<Output = unknown> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly Issue[] }

/** The part of Standard Schema that is used here. zod, Valibot and ArkType all have it. */
export interface Schema<Output = unknown> {
  readonly '~standard': { readonly validate: (value: unknown) => Verdict<Output> | Promise<Verdict<Output>> }
}

/** `output` checks a call's result, or each item of a stream. */
export interface SchemaPair<Input = unknown, Output = unknown> {
  readonly input?: Schema<Input> | undefined
  readonly output?: Schema<Output> | undefined
}

/** What a value is to its call. */
export type Part = 'payload' | 'result' | 'item'

/** Checks the `schemas` option, and brings both of its forms into one. */
export function schemaTable(schemas: object): Map<string, SchemaPair> {
  const table = new Map<string, SchemaPair>()
  for (const [name, given] of Object.entries(schemas) as [string, unknown][]) {
    const isPair = !isSchema(given) && typeof given === 'object' && given && ('input' in given || 'output' in given)
    if (isPair) rejectUnknown(given, ['input', 'output'], `schemas.${name}`)
    else if (!isSchema(given)) throw invalid(`schemas.${name} is no Standard Schema validator, nor { input, output }`)
    const pair = (isPair ? given : { input: given }) as SchemaPair
    const wrong = (['input', 'output'] as const).find((key) => pair[key] !== undefined && !isSchema(pair[key]))
    if (wrong) throw invalid(`schemas.${name}.${wrong} is no Standard Schema validator`)
    table.set(name, pair)
  }
  return table
}

function isSchema(value: unknown): value is Schema {
  return typeof (value as Partial<Schema> | undefined)?.['~standard']?.validate === 'function'
}

export function refusal(part: Part, found: readonly Issue[]): IpcError {
  const issues = found.slice(0, 100).map(({ message, path = [] }) => ({
    message,
    path: Array.from(path, (step) => (typeof step === 'object' ? step.key : step)).map((key) =>
      typeof key === 'number' ? key : String(key),
    ),
  }))
  const summary = issues.slice(0, 3).map(({ message, path }) => `${[part, ...path].join('.')}: ${message}`)
  const refused = part === 'payload' ? 'The schema refuses it' : `The output schema refuses the ${part}`
  return new IpcError('INVALID_PAYLOAD', `${refused}. ${summary.join('; ')}`, { issues })
}
