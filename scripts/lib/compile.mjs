import { createHash } from 'node:crypto'
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs'
import { basename, dirname, join, parse, resolve } from 'node:path'
import {
  findCompiler,
  findJson,
  isolateJson,
  missingCompilerMessage,
  missingJsonMessage,
  packagePrefixes,
} from './compiler.mjs'
import { withLock } from './lock.mjs'
import { cacheDir, root } from './paths.mjs'
import { run } from './run.mjs'

export { findCompiler, findJson }

/**
 * Compiles a C++17 program, unless the same input was compiled before, and resolves with the binary's path.
 *
 * Paths are absolute or relative to the repository. `flags` are spelled as for GCC and come last, so they override
 * the default `-O1`. `libs` are bare names, such as `'nng'`. `target: 'mingw'` cross-compiles a static Windows program.
 */
export async function compileCpp({ sources, name, flags = [], libs = [], includes = [], target = 'host' }) {
  const compiler = findCompiler(target)
  if (!compiler) throw new Error(missingCompilerMessage(target))
  const job = {
    compiler,
    target,
    flags,
    sources: sources.map((file) => resolve(root, file)),
    includes: [...includes, 'native/include'].map((folder) => resolve(root, folder)),
    libs: libs.map((lib) => lib.replace(/^-l/, '')),
    prefixes: target === 'host' ? packagePrefixes() : [],
    windows: target === 'mingw' || process.platform === 'win32',
  }
  const texts = readWithIncludes(job.sources, job.includes)
  const json = texts.some((text) => /#\s*include\s*[<"]nlohmann\//.test(text)) ? await jsonFolders(target) : []
  const args = (compiler.msvc ? msvcArguments : gccArguments)(job, json)

  // Without the checkout's own path, so that a cache can move with it.
  const key = digest([compiler, args.map((arg) => arg.replaceAll(root, '')), texts])
  const stem = `${name ?? parse(job.sources[0]).name}-${key}`
  const binary = join(cacheDir, 'bin', job.windows ? `${stem}.exe` : stem)
  if (!existsSync(binary)) await withLock(stem, () => existsSync(binary) || build(compiler, args, binary))
  return binary
}

async function build(compiler, args, binary) {
  mkdirSync(dirname(binary), { recursive: true })
  const cwd = mkdtempSync(`${binary}.build-`)
  try {
    const name = basename(binary)
    await run(compiler.command, compiler.msvc ? [`/Fe${name}`, ...args] : [...args, '-o', name], { cwd, capture: true })
    renameSync(join(cwd, name), binary)
  } finally {
    rmSync(cwd, { recursive: true, force: true })
  }
}

function gccArguments({ sources, includes, flags, libs, prefixes, windows }, json) {
  return [
    ...['-std=c++17', '-O1', '-Wall', '-Wextra', '-Werror', '-pthread'],
    ...includes.map((folder) => `-I${folder}`),
    ...[...json, ...prefixes.map((prefix) => join(prefix, 'include'))].flatMap((folder) => ['-isystem', folder]),
    ...(windows ? ['-static'] : []),
    ...sources,
    ...flags,
    ...(libs.length > 0 ? prefixes.map((prefix) => `-L${join(prefix, 'lib')}`) : []),
    ...[...libs, ...(windows ? ['ws2_32'] : [])].map((lib) => `-l${lib}`),
  ]
}

function msvcArguments({ sources, includes, flags, libs, prefixes }, json) {
  return [
    ...['/nologo', '/std:c++17', '/O2', '/EHsc', '/MD', '/utf-8', '/bigobj', '/W3', '/WX', '/external:W0'],
    '/D_CRT_SECURE_NO_WARNINGS',
    ...includes.map((folder) => `/I${folder}`),
    ...[...json, ...prefixes.map((prefix) => join(prefix, 'include'))].map((folder) => `/external:I${folder}`),
    // GCC's tuning and warning flags mean nothing to MSVC. Any other is passed on, to work or to be refused.
    ...flags.filter((flag) => !/^-(O|g|W|fno-omit-frame-pointer)/.test(flag)),
    ...sources,
    '/link',
    ...prefixes.map((prefix) => `/LIBPATH:${join(prefix, 'lib')}`),
    ...[...libs, 'ws2_32'].map((lib) => `${lib}.lib`),
  ]
}

async function jsonFolders(target) {
  const folder = findJson()
  if (!folder) throw new Error(missingJsonMessage())
  if (target === 'mingw')
    return [await isolateJson(folder, digest(readFileSync(join(folder, 'nlohmann/json.hpp'), 'utf8')))]
  // Naming /usr/include again reorders the search, which breaks the standard library's #include_next.
  return folder === '/usr/include' ? [] : [folder]
}

/** The text of the sources and of every header of ours that they reach. */
function readWithIncludes(sources, includes) {
  const files = new Set(sources)
  const texts = []
  for (const file of files) {
    const text = readFileSync(file, 'utf8')
    texts.push(text)
    for (const [, header] of text.matchAll(/^\s*#\s*include\s*[<"]([^>"]+)/gm)) {
      const found = [dirname(file), ...includes].map((folder) => resolve(folder, header)).find(isFile)
      if (found) files.add(found)
    }
  }
  return texts
}

function isFile(path) {
  return existsSync(path) && statSync(path).isFile()
}

function digest(value) {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 16)
}
