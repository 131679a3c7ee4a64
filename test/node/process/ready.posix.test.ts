import { describe, expect, it } from 'vitest'
import { awaitReady } from '../../../src/node/process/ready.js'
import { checkForLeaks } from '../../support/leaks.js'
import { until } from '../../support/watch.js'
import { run, shell } from './support.js'

const never = new AbortController().signal
const readyOf = (code, ready, options?) => awaitReady(run(shell(`${code}; cat`), options).helper, ready, never)

checkForLeaks()

describe('a pattern', () => {
  it.each([
    ['on stdout', 'echo banner; echo "on a:1"'],
    ['on stderr', 'echo "on a:1" >&2'],
    ['in colour', String.raw`printf '\033[32mon\033[0m \033[1ma:\033[22m1\033[0m\r\n'`],
    ['in a prompt', 'printf "on a:1"'],
    ['in a line that comes in parts', 'printf "on a"; sleep 0.05; echo ":1"'],
    ['in an unfinished line that keeps growing', 'printf "on a:1 "; while printf .; do sleep 0.01; done'],
    ['after a progress display', String.raw`printf '10%%\ron a:1\r'`],
  ])('finds the address %s', async (_case, code) => {
    expect(await readyOf(code, /^on (\S+)/g)).toBe('a:1')
  })

  it('needs no group, and sees a stdout that is the connection', async () => {
    expect(await readyOf('echo ready', /ready/, { usesStdio: true })).toBeUndefined()
  })

  it('gives the pattern and the end of both outputs when the helper exits first', async () => {
    const waiting = readyOf('seq 5000; sleep 0.05; echo "no model" >&2; exit', /on (\S+)/)
    await expect(waiting).rejects.toThrow(/^printed no line that matches \/on \(\\S\+\)\/[^]{1000,2100}$/)
    await expect(waiting).rejects.toThrow(/5000[^]*no model|no model[^]*5000/)
  })

  it('suggests flushing when the wait for a silent helper is given up', async () => {
    await expect(awaitReady(run(shell('cat')).helper, /up/, AbortSignal.abort())).rejects.toThrow('flush')
  })
})

describe('a probe', () => {
  it('is tried until it resolves', async () => {
    let tries = 0
    const probe = async () => (++tries < 3 ? Promise.reject(new Error('refused')) : 'a:1')
    expect([await readyOf('true', probe), tries]).toEqual(['a:1', 3])
  })

  it('is aborted when the wait is given up, and its last failure is told', async () => {
    const controller = new AbortController()
    const signals = []
    const waiting = awaitReady(
      run(shell('cat')).helper,
      ({ signal }) => {
        if (signals.push(signal) > 1) return new Promise(() => {})
        throw new Error('fetch failed', { cause: new Error('ECONNREFUSED') })
      },
      controller.signal,
    )
    await until(() => signals.length === 2)
    controller.abort()
    await expect(waiting).rejects.toThrow('last failed with: fetch failed (ECONNREFUSED)')
    expect(signals[1].aborted).toBe(true)
  })
})
