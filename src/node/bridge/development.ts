import type { LogEntry } from '../endpoint/service.js'

/** `NATIVE_IPC_DEBUG` is `1` for every endpoint, or a list of names with commas. */
export function isDebugged(endpoint: string): boolean {
  const names = process.env.NATIVE_IPC_DEBUG?.split(',').map((name) => name.trim()) ?? []
  return names.includes('1') || names.includes(endpoint)
}

/**
 * The log while `onLog` has no listener: what helpers print, and the bridge's warnings. Its errors reach the console
 * through `onError`. All goes to stderr, since a program's stdout may be its result.
 */
export function printEntry({ level, endpoint, source, message }: LogEntry): void {
  if (source !== 'bridge') console.warn('%s', `[${endpoint}] ${message}`)
  else if (level === 'warning') console.warn('%s', `[native-ipc] ${endpoint}: ${message}`)
}
