import { SuperJSON, type SuperJSONResult } from 'superjson'
import { isRecord } from './json.js'
import { kindOf } from './kinds.js'
import { Refusal } from './paths.js'
import type { Classes } from './typed.js'

type Constructor = Parameters<typeof SuperJSON.registerClass>[0]

/** Lets instances of a class cross as themselves. Call it on both sides. The same as `SuperJSON.registerClass`. */
export function registerClass(
  constructor: new (...args: never[]) => unknown,
  options?: { identifier?: string; allowProps?: string[] },
): void {
  SuperJSON.registerClass(constructor as Constructor, options)
}

// superjson's own walk loses parts of cycles and is quadratic on Maps, so only what the app told it is used.
const registries = (): SuperJSON => SuperJSON['defaultInstance'] as SuperJSON

/** The classes, symbols and transformers that the app has registered with superjson. */
export const REGISTERED: Classes = {
  sendsFields: false,

  get errorProps() {
    return registries().allowedErrorProps
  },

  isCustom: (value) => registries().customTransformerRegistry.findApplicable(value) !== undefined,

  lower(value) {
    const { classRegistry, symbolRegistry, customTransformerRegistry } = registries()
    const constructor = isRecord(value) && (Object.getPrototypeOf(value) as object | null)?.constructor
    const className = constructor && classRegistry.getIdentifier(constructor as Constructor)
    if (className) {
      return {
        type: ['class', className],
        json: fieldsOf(value, classRegistry.getAllowedProps(constructor as Constructor)),
      }
    }
    const symbolName = typeof value === 'symbol' && symbolRegistry.getIdentifier(value)
    if (symbolName) return { type: ['symbol', symbolName], json: value.description ?? null }
    const transformer = customTransformerRegistry.findApplicable(value)
    return transformer && { type: ['custom', transformer.name], json: transformer.serialize(value) }
  },

  create(name) {
    const constructor = registries().classRegistry.getValue(name)
    if (!constructor) throw new Error(`the class ${name} is unknown. Call registerClass on both sides`)
    return Object.create(constructor.prototype as object) as object
  },

  lift: (json, type) =>
    SuperJSON.deserialize({ json, meta: { values: [type], v: 1 } } as SuperJSONResult, { inPlace: true }),
}

function fieldsOf(instance: Record<string, unknown>, allowed: string[] | undefined): object {
  if (allowed) return Object.fromEntries(allowed.map((key) => [key, instance[key]]))
  const kind = Array.isArray(instance) ? 'Array' : kindOf(instance)
  if (/^(?:Array|Date|Map|Set|RegExp|URL)$/.test(kind)) {
    throw new Refusal(
      `a registered class that extends ${kind}`,
      "Its contents are no fields: use superjson's registerCustom",
    )
  }
  if (kind !== 'Error') return { ...instance }
  return { message: instance.message, ...('cause' in instance && { cause: instance.cause }), ...instance }
}
