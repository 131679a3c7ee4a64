import { StringDecoder } from 'node:string_decoder'
import { setTimeout as delay } from 'node:timers/promises'
import { stripVTControlCharacters } from 'node:util'
import { IpcError, messageOf } from '../../shared/errors.js'
import type { HelperProcess } from './helper-process.js'
import { Lines } from './lines.js'
import { tailOf } from './output.js'
import { within } from './within.js'

type Probe = (context: { signal: AbortSignal }) => Promise<unknown>
export type Ready = RegExp | Probe

const PROBE_PAUSE_MS = { first: 25, longest: 250 }
/** How long a match in an unfinished line must stand. One that reaches the line's end may be half an address. */
const STEADY_MS = { inside: 50, atEnd: 500 }

type Found = (address: string | undefined) => void

/**
 * Resolves to the helper's address, if it tells one. Call it in the turn in which `helper` was made. When `signal`
 * aborts or the helper ends, it rejects with a message that completes "The helper …".
 */
export async function awaitReady(
  helper: HelperProcess,
  ready: Ready,
  signal: AbortSignal,
): Promise<string | undefined> {
  const over = new AbortController()
  const cleanups: (() => void)[] = []
  let tail = ''
  try {
    return await new Promise((resolve, reject) => {
      const explainProbe = typeof ready === 'function' ? probe(ready, over.signal, resolve) : undefined
      for (const source of ['stdout', 'stderr'] as const) {
        const decoder = new StringDecoder()
        const scan = typeof ready === 'function' ? undefined : scanner(ready, over.signal, resolve)
        const onChunk = (chunk: string | Buffer): void => {
          const text = decoder.write(chunk)
          tail = tailOf(tail + text)
          scan?.(text)
        }
        cleanups.push(helper.onOutput(source, onChunk))
      }
      const giveUp = (): void => {
        const cause = explainProbe?.() ?? `printed no line that matches ${String(ready)}`
        const output = stripVTControlCharacters(tail).trim()
        const end = output ? `Its output ends:\n${output}` : 'It printed nothing. If it buffers its output, flush it'
        reject(new IpcError('HELPER_FAILED', `${cause}. ${end}`))
      }
      if (signal.aborted) giveUp()
      signal.addEventListener('abort', giveUp, { signal: over.signal })
      void helper.ended.then(giveUp)
    })
  } finally {
    over.abort()
    for (const cleanup of cleanups) cleanup()
  }
}

/** Tries until `signal` aborts. Returns the function that tells how it has gone. */
function probe(attempt: Probe, signal: AbortSignal, found: Found): () => string {
  let lastFailure = 'never settled'
  async function keepTrying(): Promise<void> {
    for (let pauseMs = PROBE_PAUSE_MS.first; !signal.aborted; pauseMs = Math.min(pauseMs * 2, PROBE_PAUSE_MS.longest)) {
      try {
        const address = await attempt({ signal })
        return found(typeof address === 'string' ? address : undefined)
      } catch (thrown) {
        // `fetch` tells why in `cause` alone.
        const cause = thrown instanceof Error && thrown.cause ? ` (${messageOf(thrown.cause)})` : ''
        lastFailure = `last failed with: ${messageOf(thrown)}${cause}`
      }
      await delay(pauseMs, undefined, { signal }).catch(() => {})
    }
  }
  void keepTrying()
  return () => `was not ready: the probe in spawn.ready ${lastFailure}`
}

/** Returns the function that takes one stream's text. */
function scanner(given: RegExp, signal: AbortSignal, found: Found): (text: string) => void {
  // With `g` or `y`, a pattern remembers where it last matched.
  const pattern = new RegExp(given.source, given.flags.replace(/[gy]/g, ''))
  const match = (line: string): RegExpExecArray | null => pattern.exec(stripVTControlCharacters(line))
  const lines = new Lines((line) => {
    const whole = match(line)
    if (whole) found(whole[1])
  })
  let standing: string | undefined
  let withdraw = (): void => {}
  signal.addEventListener('abort', () => withdraw())
  return (text) => {
    lines.push(text)
    const prompt = lines.rest ? match(lines.rest) : null
    if (prompt?.[0] === standing) return
    standing = prompt?.[0]
    withdraw()
    if (!prompt) return
    const isAtEnd = prompt.index + prompt[0].length === prompt.input.length
    const withdrawn = new Promise<void>((resolve) => (withdraw = resolve))
    void within(isAtEnd ? STEADY_MS.atEnd : STEADY_MS.inside, withdrawn).then((was) => was || found(prompt[1]))
  }
}
