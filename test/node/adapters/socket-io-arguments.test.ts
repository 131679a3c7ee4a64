import { expect, it } from 'vitest'
import { toArguments } from '../../../src/node/adapters/socket-io/arguments.js'
import { DEFAULT_LIMITS } from '../../../src/shared/limits.js'
import { TYPED_CODEC } from '../../../src/shared/values/codec.js'
import { expectFailure } from '../../support/watch.js'

const argumentsFor = (value) => toArguments(TYPED_CODEC.encode(value), false, DEFAULT_LIMITS)
const withProtoKey = JSON.parse('{"__proto__":{"a":1}}')
const tree = { kids: [] }
tree.kids.push({ parent: tree })

it('Socket.IO gets a shared part in each place, an array at its length, and any key', () => {
  const part = { constructor: 'Ferrari' }
  const value = { twice: [part, part], holes: new Array(2), withProtoKey }
  expect(JSON.stringify(argumentsFor(value))).toBe(JSON.stringify([value]))
})

it.each([
  [tree, 'a cycle at payload.kids[0].parent'],
  [[withProtoKey, Uint8Array.of(1)], '__proto__ beside binary at payload[0].__proto__'],
  [[Uint8Array.of(1), withProtoKey], '__proto__ beside binary at payload[1].__proto__'],
])('what Socket.IO would change fails with its path: $1', (value, cause) =>
  expectFailure(() => argumentsFor(value), 'INVALID_PAYLOAD', cause),
)
