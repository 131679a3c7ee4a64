import { spawn } from 'node:child_process'
import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { setImmediate as nextTurn } from 'node:timers/promises'
import fc from 'fast-check'
import { expect } from 'vitest'
import { easyIpc } from '../../../src/node/adapters/easyipc.js'
import { listening, stateOf } from '../../support/bridge.js'
import { defer } from '../../support/leaks.js'
import { collect } from '../../support/watch.js'

export const KEY = '000102030405060708090a0b0c0d0e0f'
export const OTHER_KEY = 'ff'.repeat(16)

export const vectors = (name) =>
  JSON.parse(readFileSync(new URL(`../../vectors/${name}.json`, import.meta.url), 'utf8'))
export const hex = (...records) => Buffer.from(records.map((record) => record.hex).join(''), 'hex')
export const portOf = (address) => Number(/:(\d+)/.exec(address)[1])
export const disconnectsOf = (bridge, name = 'h') => collect((listener) => bridge.onDisconnect(name, listener))
export const reaches = (bridge, state, name = 'h') => expect.poll(() => stateOf(bridge, name)).toBe(state)

/** A loopback port that was free a moment ago, as was the next one. */
export async function freePort() {
  const bridge = await listening({ transport: easyIpc({ port: 0 }) })
  const port = portOf(bridge.address())
  await bridge.close()
  return port
}

/** Runs a program until the test ends. `output` grows with what it prints. */
export function startProgram(command, args, env = {}) {
  const child = spawn(command, args, { env: { ...process.env, ...env } })
  const closed = once(child, 'close')
  const program = { output: '', closed, kill: () => (child.kill('SIGKILL'), closed) }
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (program.output += text))
  defer(program.kill)
  return program
}

export async function writeByteByByte(raw, bytes) {
  for (const byte of bytes) await raw.write(Buffer.of(byte)).then(nextTurn)
}

/** Those bytes with a few changed, and perhaps cut short. */
export function damaged(bytes) {
  const edits = fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 })
  return fc.tuple(edits, fc.option(fc.nat(bytes.length), { freq: 2 })).map(([changes, end]) => {
    const copy = Buffer.from(bytes)
    for (const [index, byte] of changes) copy[index] = byte
    return copy.subarray(0, end ?? undefined)
  })
}

/** Makes each event take a millisecond, and records the most that came in one turn of the event loop. */
export function watchTurns(bridge, channel) {
  const seen = { total: 0, longestRun: 0 }
  let run = 0
  bridge.onReceived(channel, () => {
    if (run++ === 0) setImmediate(() => (run = 0))
    seen.total++
    seen.longestRun = Math.max(seen.longestRun, run)
    for (const end = performance.now() + 1; performance.now() < end;);
  })
  return seen
}

/** A self-signed certificate for `localhost`, so that no key lies in the repository. */
export function selfSigned() {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const der = (tag, ...parts) => {
    const body = Buffer.concat(parts.map((part) => Buffer.from(part)))
    const { length } = body
    const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255]
    return Buffer.concat([Buffer.of(tag, ...size), body])
  }
  const ecdsaWithSha256 = der(0x30, der(6, Buffer.from('2a8648ce3d040302', 'hex')))
  const name = der(0x30, der(0x31, der(0x30, der(6, [0x55, 4, 3]), der(12, 'localhost'))))
  const validity = der(0x30, der(0x17, '200101000000Z'), der(0x18, '99991231235959Z'))
  const spki = publicKey.export({ type: 'spki', format: 'der' })
  const signed = der(0x30, der(2, [1]), ecdsaWithSha256, name, validity, name, spki)
  const certificate = der(0x30, signed, ecdsaWithSha256, der(3, [0], sign('sha256', signed, privateKey)))
  return { cert: new X509Certificate(certificate).toString(), key: privateKey.export({ type: 'pkcs8', format: 'pem' }) }
}
