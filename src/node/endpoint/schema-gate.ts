import { AsyncLocalStorage } from 'node:async_hooks'
import type { Call } from '../../shared/calls/call.js'
import { Kind } from '../../shared/calls/message.js'
import { inChannel, IpcError, messageOf } from '../../shared/errors.js'
import { LONGEST_TIMER_MS, type Limits, MESSAGE_OVERHEAD } from '../../shared/limits.js'
import { isThenable } from '../../shared/listeners.js'
import { Queue } from '../../shared/queue.js'
import type { Codec } from '../../shared/values/codec.js'
import { type Payload, weigh } from '../../shared/values/payload.js'
import { decodeToWalk } from '../../shared/values/walk-limit.js'
import { type Part, refusal, type Schema, type Verdict } from './schemas.js'

interface Turn {
  /** An answer's is 0: the limits on calls and items bound those. */
  readonly cost: number
  /** Set once its validator has answered. */
  finish?: () => void
}

type Pass = (payload: Payload) => void
type Fail = (thrown: unknown) => void

/** The turn whose validator is running. It is on only while one does, since it slows every promise of the process. */
const validating = new AsyncLocalStorage<Turn>()
let running = 0

/** Whether the calling code is a validator's. Its calls must not wait their turn behind that validator. */
export function isInValidator(): boolean {
  const turn = running > 0 ? validating.getStore() : undefined
  return turn !== undefined && turn.finish === undefined
}

/** Validates what passes in one direction. A validator may be asynchronous, and nothing overtakes it. */
export class SchemaGate {
  readonly #codec: Codec
  readonly #limits: Limits
  readonly #turns = new Queue<Turn>()
  #queuedBytes = 0
  #isYielding = false

  constructor(codec: Codec, limits: Limits) {
    this.#codec = codec
    this.#limits = limits
  }

  /** `pass` gets the validator's output, so that what it strips or converts stays that way. */
  check(schema: Schema | undefined, payload: Payload, pass: Pass, fail: Fail): void {
    const cost = weigh(payload) + MESSAGE_OVERHEAD
    if (this.#turns.size > 0 && this.#queuedBytes + cost > this.#limits.maxQueuedBytes)
      return fail(new IpcError('BUSY', `${this.#queuedBytes} bytes wait for a slow validator`))
    this.#take(cost, schema, 'payload', payload, pass, fail)
  }

  /** Puts itself between a call and its caller. Answers keep their place behind an earlier event, schema or not. */
  checkAnswers(call: Call, schema: Schema | undefined): void {
    const { caller } = call
    const observers = call.takeObservers()
    let failure: IpcError | undefined
    const failItem: Fail = (thrown) => {
      // The stream's end may be waiting behind this item already, and must not pass for success.
      failure ??= inChannel(call.channel, thrown)
      call.abort(thrown)
    }
    const settle = (given: IpcError | undefined, result: Payload = ''): void => {
      const error = failure ?? given
      if (error) caller.reject(call, error)
      else caller.resolve(call, result)
      for (const observer of observers) observer.settled(error, result)
    }
    call.caller = {
      item: (_call, payload, from, isRetained) => {
        const pass: Pass = (output) => {
          try {
            if (failure) return
            caller.item?.(call, output, from, isRetained)
            for (const observer of observers) observer.item?.(output)
          } catch (thrown) {
            failItem(thrown)
          }
        }
        this.#take(0, schema, 'item', payload, pass, failItem)
      },
      resolve: (_call, payload) => {
        const pass: Pass = (output) => settle(undefined, output)
        const fail: Fail = (thrown) => settle(inChannel(call.channel, thrown))
        this.#take(0, call.kind === Kind.call ? schema : undefined, 'result', payload, pass, fail)
      },
      reject: (_call, error) => this.#take(0, undefined, 'result', '', () => settle(error), failItem),
    }
  }

  #take(cost: number, schema: Schema | undefined, part: Part, payload: Payload, pass: Pass, fail: Fail): void {
    if (!schema && this.#turns.size === 0) return pass(payload)
    const turn: Turn = { cost }
    this.#turns.push(turn)
    this.#queuedBytes += cost
    if (!schema) return this.#finish(turn, () => pass(payload))
    const end = (finish: () => void): void => {
      if (--running === 0) validating.disable()
      this.#finish(turn, finish)
    }
    const reject = (thrown: unknown): void => {
      const threw = `The validator threw: ${messageOf(thrown)}`
      end(() => fail(thrown instanceof IpcError ? thrown : new IpcError('INVALID_PAYLOAD', threw)))
    }
    const judge = (verdict: Verdict): void => {
      let output: Payload
      try {
        if (verdict.issues) throw refusal(part, verdict.issues)
        output = this.#codec.encode(verdict.value)
      } catch (thrown) {
        return reject(thrown)
      }
      end(() => pass(output))
    }
    let verdict: Verdict | Promise<Verdict>
    running++
    try {
      const value = decodeToWalk(this.#codec, payload, this.#limits.maxMessageBytes)
      verdict = validating.run(turn, () => schema['~standard'].validate(value))
    } catch (thrown) {
      return reject(thrown)
    }
    if (isThenable(verdict)) void this.#inTime(verdict).then(judge, reject)
    else judge(verdict)
  }

  /** Everything else waits behind a validator, so one that never answers must not block the endpoint for good. */
  #inTime(verdict: PromiseLike<Verdict>): PromiseLike<Verdict> {
    const { timeoutMs } = this.#limits
    if (timeoutMs === 0 || timeoutMs > LONGEST_TIMER_MS) return verdict
    let timer: NodeJS.Timeout
    return new Promise<Verdict>((resolve, reject) => {
      const giveUp = (): void => reject(new IpcError('TIMEOUT', `The validator gave no answer within ${timeoutMs} ms`))
      timer = setTimeout(giveUp, timeoutMs).unref()
      verdict.then(resolve, reject)
    }).finally(() => clearTimeout(timer))
  }

  #finish(turn: Turn, finish: () => void): void {
    turn.finish = finish
    if (!this.#isYielding) this.#advance()
  }

  readonly #advance = (): void => {
    this.#isYielding = false
    let hasAnswered = false
    for (let head = this.#turns.peek(); head?.finish; head = this.#turns.peek()) {
      // The code that awaits an answer runs before the listener of a later event.
      if (hasAnswered && head.cost > 0) {
        this.#isYielding = true
        return void setImmediate(this.#advance)
      }
      hasAnswered ||= head.cost === 0
      this.#turns.shift()
      this.#queuedBytes -= head.cost
      head.finish()
    }
  }
}
