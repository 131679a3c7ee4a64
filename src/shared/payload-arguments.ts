import type { Carried, Holds } from './carried.js'

type InputIn<Row> = Row extends { input: infer Value } ? Carried<Value> : never

/** What fits every one of the rows. */
type Common<Rows> = (Rows extends unknown ? (input: InputIn<Rows>) => void : never) extends (input: infer All) => void
  ? All
  : never

/** The rows for which `Given` has no member. */
type Unserved<Rows, Given> = Rows extends unknown
  ? [Extract<Given, InputIn<Rows>>] extends [never]
    ? Rows
    : never
  : never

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
 *
 * The second member says the same as the first. It lets `Given` be inferred when a wrapper passes on its `...args`.
 */
export type PayloadArgs<Rows, Given, Options> = Checked<Rows, Given, Options> | [...Checked<Rows, Given, Options>]

type Checked<Rows, Given, Options> =
  true extends IsUnion<Rows>
    ? undefined extends Common<Rows>
      ? [payload?: InputIn<Rows> & ForAll<Rows, Given>, options?: Options]
      : [payload: InputIn<Rows> & ForAll<Rows, Given>, options?: Options]
    : 'method' extends Holds<InputIn<Rows>>
      ? undefined extends InputIn<Rows>
        ? [payload?: InputIn<Rows> & NoCallback<Given>, options?: Options]
        : [payload: InputIn<Rows> & NoCallback<Given>, options?: Options]
      : Args<InputIn<Rows>, Options>

// `Given` is `never` while the compiler has yet to infer it.
type ForAll<Rows, Given> = [Given] extends [never]
  ? unknown
  : [Unserved<Rows, Given>] extends [never]
    ? Given | InputIn<Rows>
    : Common<Rows>
type NoCallback<Given> = [Given] extends [never]
  ? unknown
  : 'function' extends Holds<Given>
    ? Given & Carried<Given>
    : unknown
