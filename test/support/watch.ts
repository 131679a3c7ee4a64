import { setImmediate as nextTurn } from 'node:timers/promises'
import { expect } from 'vitest'

/** Subscribes, and returns the growing list of first arguments. */
export function collect(subscribe, pick = (first, ..._rest) => first) {
  const seen = []
  subscribe((...args) => void seen.push(pick(...args)))
  return seen
}

export const until = (condition) => expect.poll(condition).toBeTruthy()

/** What a promise rejects with, or what a function throws. It fails the test if there is nothing. */
export async function failure(work) {
  let value
  try {
    value = await (typeof work === 'function' ? work() : work)
  } catch (thrown) {
    return thrown
  }
  throw new Error(`Expected a failure, but got ${String(value)}`)
}

/** Matches an IpcError by its code and, if given, a part of its message. */
export function coded(code, text = '') {
  const message = text instanceof RegExp ? expect.stringMatching(text) : expect.stringContaining(text)
  return expect.objectContaining({ name: 'IpcError', code, message })
}

export async function expectFailure(work, code, text) {
  const error = await failure(work)
  expect(error).toEqual(coded(code, text))
  return error
}

export function deferred() {
  const result = {}
  result.promise = new Promise((resolve, reject) => Object.assign(result, { resolve, reject }))
  return result
}

export const never = () => new Promise(() => {})

export async function drain(stream) {
  const items = []
  for await (const item of stream) items.push(item)
  return items
}

/** Sends until the queue is full. Returns the refusal, how many went before it, and their promises. */
export async function fillQueue(send, most = 2000) {
  const taken = []
  for (let error; taken.length < most;) {
    const sending = send(taken.length)
    sending.catch((thrown) => (error = thrown))
    await nextTurn()
    if (error) return { error, sent: taken.length, taken }
    taken.push(sending)
  }
  throw new Error('The queue never filled')
}

export const range = (count) => [...Array(count).keys()]

/** Keeps the event loop, as a slow listener does. */
export function spin(ms) {
  for (const end = performance.now() + ms; performance.now() < end;);
}
