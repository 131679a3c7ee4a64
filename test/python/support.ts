import { fileURLToPath } from 'node:url'
import { python, pythonEnv } from '../../scripts/lib/python.mjs'

Object.assign(process.env, pythonEnv)

/** A program of this folder, as `startApp` and `startScriptedApp` take it. */
export const program = (name, ...args) => ({
  commandLine: [python, fileURLToPath(new URL(name, import.meta.url)), ...args],
})

export async function readAll(stream) {
  const items = []
  for await (const item of stream) items.push(item)
  return items
}
