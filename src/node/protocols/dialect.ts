import type { IpcError } from '../../shared/errors.js'

/** The bridge numbers its calls from 1, and takes `'7'` for `7`. A helper's own IDs go back untouched. */
export type Id = string | number | bigint | null

/** What the app and a helper say to each other, whatever it looks like on the wire. `Value` is a payload's type. */
export type Message<Value = unknown> =
  | { kind: 'call'; id: Id; name: string; value: Value; stream?: boolean }
  | { kind: 'event'; name: string; value: Value }
  /** An answer with no `id` belongs to the oldest call that has had none. */
  | { kind: 'result'; id?: Id | undefined; value: unknown }
  | { kind: 'item'; id?: Id | undefined; value: unknown }
  | { kind: 'error'; id?: Id | undefined; error: { code?: string | undefined; message: string; data?: unknown } }
  | { kind: 'cancel'; id: Id }

/** A call of the helper's. */
export type CallMessage = Extract<Message, { kind: 'call' }> & { isCancelled?: boolean }

/** How one helper's bodies look. One is made for each connection. */
export interface Dialect {
  /** Writes a message, or returns false if it cannot be said. `answered` is the helper's call that it answers. */
  say(message: Message, answered?: CallMessage): boolean
  /** The messages in a body. None makes it a line for the log. */
  hear(body: unknown): Message[]
  /** A shortcut for the commonest message, which passes its JSON on as text: the body of a call, if that is simple. */
  wrapCall?(id: number, name: string, json: string): string | undefined
  /** The same for a result. */
  unwrapResult?(body: string): { id: number; json: string } | undefined
  /** For text that is not even nearly JSON: the answers that it was meant to be, if that can be told. */
  guess?(text: string): Message[]
}

export interface DialectHost {
  /** Throws if the body cannot go. */
  write(body: unknown): void
  report(error: IpcError): void
}
