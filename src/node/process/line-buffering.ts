import { closeSync, existsSync, openSync, readSync } from 'node:fs'
import { basename, resolve } from 'node:path'
import { type LaunchPlan, unpacked } from './launch.js'

/** Where Linux systems keep the library behind coreutils' `stdbuf`. */
const LIBRARIES = ['/usr/libexec/coreutils/libstdbuf.so', '/usr/lib/coreutils/libstdbuf.so']

const SYSTEM_LOADER = /\0\/lib(64)?\/ld-linux[\w-]*\.so\.\d\0/
const C_RUNTIME = /^(libc|libm|libpthread|librt|libstdc\+\+|libgcc_s|ld-linux[\w-]*)\.so\.\d$/
const VERSION = /^[A-Z_]+[\d.]+$/
/** Functions that run or load other code, and the sanitizers, which must be loaded first. */
const UNSAFE_SYMBOL = /(exec[lv]p?e?(at)?|_spawnp?|system|popen|wordexp|dlm?open)$|^__[a-z]+san_/

const ELF = { magic64: '\x7fELF\x02\x01', sectionBytes: 64, dynamicSymbols: 11, mostNameBytes: 1 << 20 }

/**
 * C keeps what it prints to a pipe until it exits, and loses it in a crash. These variables make it write each line, as
 * `stdbuf -oL` does. Children inherit a preload, and it breaks some programs. So only a program gets it that uses
 * nothing but the system's C and C++ libraries, and has no way to start another.
 */
export function lineBuffering({ file, env, cwd = '' }: LaunchPlan): Record<string, string> {
  const isLeftAlone = process.platform !== 'linux' || basename(file) === file || env.LD_PRELOAD !== undefined
  const library = isLeftAlone ? undefined : LIBRARIES.find(existsSync)
  try {
    return library && isPlain(unpacked(resolve(cwd, file)), library) ? { LD_PRELOAD: library, _STDBUF_O: 'L' } : {}
  } catch {
    // It is missing or damaged, which its launch will report.
    return {}
  }
}

function isPlain(program: string, library: string): boolean {
  const head = read(program, 0, 4096)
  const text = head.toString('latin1')
  const machineOf = (header: Buffer): number => header.readUInt16LE(18)
  if (!text.startsWith(ELF.magic64) || !SYSTEM_LOADER.test(text)) return false
  if (machineOf(head) !== machineOf(read(library, 0, 20))) return false
  const names = linkedNames(program, head)
  const isSafe = (name: string): boolean =>
    name.includes('.') ? C_RUNTIME.test(name) || VERSION.test(name) : !UNSAFE_SYMBOL.test(name)
  return names.includes('libc.so.6') && names.every(isSafe)
}

/** The libraries, symbols and versions that a 64-bit ELF file names for the loader. */
function linkedNames(program: string, head: Buffer): string[] {
  const count = head.readUInt16LE(60)
  const table = read(program, Number(head.readBigUInt64LE(40)), count * ELF.sectionBytes)
  const sections = Array.from({ length: count }, (_, at) => table.subarray(at * ELF.sectionBytes))
  const symbols = sections.find((section) => section.readUInt32LE(4) === ELF.dynamicSymbols)
  const strings = symbols && sections[symbols.readUInt32LE(40)]
  if (!strings) return []
  const [start, bytes] = [Number(strings.readBigUInt64LE(24)), Number(strings.readBigUInt64LE(32))]
  return bytes > ELF.mostNameBytes ? [] : read(program, start, bytes).toString('latin1').split('\0')
}

function read(file: string, start: number, bytes: number): Buffer {
  const descriptor = openSync(file, 'r')
  try {
    const buffer = Buffer.alloc(bytes)
    return buffer.subarray(0, readSync(descriptor, buffer, 0, bytes, start))
  } finally {
    closeSync(descriptor)
  }
}
