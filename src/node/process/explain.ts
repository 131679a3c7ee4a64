import { existsSync } from 'node:fs'
import { basename, isAbsolute } from 'node:path'
import { type LaunchPlan, unpacked } from './launch.js'

/** Windows ends a program that it cannot load with one of these codes, and prints nothing. */
const LOADER_CODES = new Map([
  [0xc0000135, 'a DLL that it needs was not found. Ship the DLL beside it, or link the runtime statically'],
  [0xc0000139, 'a DLL that it loaded lacks a function. Ship the version that it was built against beside it'],
  [0xc000007b, 'it or one of its DLLs was built for another architecture'],
])

/** Completes "The helper …". */
export function explainExit(exitCode: number | null, signal: string | null): string {
  if (signal) return `was ended by ${signal}`
  const status = (exitCode ?? 0) >>> 0
  const cause = LOADER_CODES.get(status)
  return `exited with code ${cause ? `0x${status.toString(16).toUpperCase()}: ${cause}` : exitCode}`
}

/** What to do about a command that could not be started. */
export function explainLaunchError(thrown: unknown, plan: LaunchPlan): string {
  const { code, message } = thrown as NodeJS.ErrnoException
  const { file, cwd } = plan
  const isWindows = process.platform === 'win32'
  if (code === 'ENOENT' && cwd !== undefined && !existsSync(cwd)) return `its cwd ${cwd} does not exist (ENOENT)`
  if (isWindows && /\.(cmd|bat)$/i.test(file))
    return `a .cmd or .bat file needs a shell (${code}). Name the program that it runs, or run cmd.exe with the args /d, /c and the file`
  if (searchedPath(thrown, plan) !== undefined)
    return `it was not found on PATH (ENOENT), which may be shorter in an app than in a terminal${isWindows ? ', and where a .cmd file does not count' : ''}. Give its full path, or set PATH in spawn.env`
  if (code === 'ENOENT' && isAbsolute(file) && existsSync(unpacked(file)))
    return 'its interpreter or loader was not found (ENOENT). Check its #! line, or what system it was built for'
  if (code === 'ENOENT' && unpacked(file) !== file)
    return `${unpacked(file)} was not found (ENOENT). Unpack it from the asar`
  if (code === 'ENOENT') return 'it was not found (ENOENT). Check the path, and that it is built'
  if (code === 'EACCES' && isWindows)
    return 'it needs elevation, or access to it is denied (EACCES). Set asInvoker in its manifest, or start it yourself and give the endpoint a transport'
  if (code === 'EACCES') return 'it is not executable (EACCES). Set its execute permission'
  return String(message ?? thrown)
}

/** The PATH on which a bare command was not found. It names the user's folders, so pages must not get it. */
export function searchedPath(thrown: unknown, { file, env, cwd }: LaunchPlan): string | undefined {
  const { code, syscall } = thrown as NodeJS.ErrnoException
  if (code !== 'ENOENT' || !syscall?.startsWith('spawn') || basename(file) !== file) return undefined
  if (cwd !== undefined && !existsSync(cwd)) return undefined
  const name = process.platform === 'win32' ? Object.keys(env).find((key) => /^path$/i.test(key)) : undefined
  return env[name ?? 'PATH'] ?? ''
}
