/**
 * A `number` that `electron-native-ipc generate` makes an integer in the helper's language. Any number is assignable to
 * it, so the generated code is what refuses a fraction. With Zod: `z.int() as z.ZodType<Integer>`.
 */
export type Integer = number & { readonly '~integer'?: never }
