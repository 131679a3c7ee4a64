import type { Carried, Holds } from './carried.js'

type InputIn<Row> = Row extends { input: infer Value } ? Carried<Value> : never

/** What fits every one of the rows. */
type Common<Rows> = (Rows extends unknown ? (input: InputIn<Rows>) => void : never) extends (input: infer All) => void
  ? All
  : never

/** The rows for which `Given` has no member. */
type Unserved<Rows, Given> = Rows extends unknown ? ([Extract<Given, InputIn<Rows>>] extends [never] ? Rows : never) : never

type IsUnion<T, All = T> = T extends unknown ? ([All] extends [T] ? false : true) : never

type Args<Value, Options> = undefined extends Value
  ? [payload?: Value, options?: Options]
  : [payload: Value, options?: Options]

/**
 * What follows the channel in a call. `Given` is the payload's own type, which is looked at in two cases only, so that
 * generic code need not satisfy it:
 *
 * - For a union of channels, the payload must fit them all, or be a union with a member for each.
 * - Where the contract cannot tell a callback from a class's method, an object literal shows which it is.
 */
export type PayloadArgs<Rows, Given, Options> =
  true extends IsUnion<Rows>
    ? [Unserved<Rows, Given>] extends [never]
      ? undefined extends Common<Rows>
        ? Args<InputIn<Rows>, Options>
        : [payload: Given & InputIn<Rows>, options?: Options]
      : Args<Common<Rows>, Options>
    : 'method' extends Holds<InputIn<Rows>>
      ? 'function' extends Holds<Given>
        ? [payload: Given & Carried<Given>, options?: Options]
        : Args<InputIn<Rows>, Options>
      : Args<InputIn<Rows>, Options>
