/*
 * What a declared type is once it has crossed. Most types are left exactly as they are, so that editors show their names.
 */

/** Stands where a contract asks for what cannot work. No value has this type, and the compiler's error shows `Why`. */
export interface Mistake<Why extends string> {
  readonly mistake: Why
}

type Callable = ((...args: never) => unknown) | { apply: unknown; call: unknown; bind: unknown }
type NodeBuffer = Uint8Array & { readUInt8: unknown }
type Opaque = Date | RegExp | Error | ArrayBuffer | ArrayBufferView | string | number | bigint | boolean | symbol

/** Types may be recursive, so only this many levels are looked at. */
type Deeper = [never, 0, 1, 2, 3, 4, 5, 6]
type Levels = 7

/**
 * Whether a member that is a function may be a class's method, which stays behind on its prototype. Only an object
 * literal's type fits `Record`, and only a method takes fewer kinds of argument than it declares.
 */
type MayBeMethod<T, Key extends keyof T> = Key extends 'toJSON' | symbol
  ? true
  : T extends Record<string, unknown>
    ? false
    : NonNullable<T[Key]> extends (...args: infer Args) => unknown
      ? Args extends []
        ? true
        : ((...args: never[]) => never) extends T[Key]
          ? true
          : false
      : false

type IsMethod<T, Key extends keyof T> = 0 extends 1 & T[Key]
  ? false
  : [NonNullable<T[Key]>] extends [Callable]
    ? MayBeMethod<T, Key>
    : false

/** Which of these a type holds: a `'buffer'`, a `'function'`, or what may be a `'method'`. */
export type Holds<T, Level extends number = Levels> = [Level] extends [never]
  ? never
  : unknown extends T
    ? never
    : T extends NodeBuffer
      ? 'buffer'
      : T extends Callable
        ? 'function'
        : T extends Opaque
          ? never
          : T extends ReadonlyMap<infer Key, infer Value>
            ? Holds<Key | Value, Deeper[Level]>
            : T extends ReadonlySet<infer Item> | readonly (infer Item)[]
              ? Holds<Item, Deeper[Level]>
              : T extends object
                ? {
                    [Key in keyof T]-?: IsMethod<T, Key> extends true ? 'method' : Holds<T[Key], Deeper[Level]>
                  }[keyof T]
                : never

/** `T`, but that a `Buffer` is the `Uint8Array` that arrives, and a function is a mistake. */
export type Carried<T> = [Exclude<Holds<T>, 'method'>] extends [never] ? T : Changed<T>

type Changed<T> = T extends NodeBuffer
  ? T extends { buffer: ArrayBuffer }
    ? ReturnType<Uint8Array['slice']>
    : Uint8Array
  : T extends Callable
    ? Mistake<'A function cannot cross. Send data, and use an event or an app call to call back'>
    : T extends Opaque
      ? T
      : T extends Map<infer Key, infer Value>
        ? Map<Carried<Key>, Carried<Value>>
        : T extends ReadonlyMap<infer Key, infer Value>
          ? ReadonlyMap<Carried<Key>, Carried<Value>>
          : T extends Set<infer Item>
            ? Set<Carried<Item>>
            : T extends ReadonlySet<infer Item>
              ? ReadonlySet<Carried<Item>>
              : T extends readonly unknown[]
                ? ChangedList<T>
                : { [Key in keyof T]: IsMethod<T, Key> extends true ? T[Key] : Carried<T[Key]> }

/** Mapping is for tuples only: on a list that holds its own type it would never end. */
type ChangedList<T extends readonly unknown[]> = T[number][] extends T
  ? T extends unknown[]
    ? Carried<T[number]>[]
    : readonly Carried<T[number]>[]
  : { [Index in keyof T]: Carried<T[Index]> }
