import { withLock } from './lock.mjs'
import { which } from './paths.mjs'
import { run } from './run.mjs'

/** Debian's names, by what needs them. */
const groups = {
  electron: ['libgtk-3-0', 'libnss3', 'libasound2', 'libgbm1', 'libxss1', 'libxtst6', 'fonts-dejavu-core'],
  display: ['xvfb', 'xauth'],
  // xdotool works the folder dialog; util-linux has setpriv and setarch.
  tests: ['xvfb', 'xdotool', 'util-linux', 'git'],
  unzip: ['unzip'],
  cpp: ['g++', 'nlohmann-json3-dev'],
  cmake: ['cmake', 'make'],
  python: ['python3', 'python3-numpy', 'python3-pip', 'python3-venv', 'flake8'],
  peers: ['libnng-dev', 'libcrypto++-dev', 'libwebsocketpp-dev', 'libasio-dev', 'zlib1g-dev'],
  windows: ['wine', 'wine64', 'g++-mingw-w64-x86-64-posix', 'nlohmann-json3-dev'],
  programs: ['clangd', 'aria2', 'mpv', 'golang-go'],
}

/**
 * Installs what is missing of the named groups on Debian and Ubuntu, or, when not root, throws the command that does.
 * Other systems are left alone: there the step that needs a package says what it lacks.
 */
export async function ensureSystemPackages(...names) {
  if (process.platform !== 'linux' || !which('dpkg-query') || !which('apt-get')) return
  const wanted = [...new Set(names.flatMap(packagesOf))]
  if ((await missingOf(wanted)).length === 0) return
  await withLock('apt', async () => {
    const missing = await missingOf(wanted)
    if (missing.length > 0) await install(missing)
  })
}

function packagesOf(name) {
  if (!Object.hasOwn(groups, name)) throw new Error(`No package group "${name}". Known: ${Object.keys(groups)}`)
  return groups[name]
}

async function missingOf(packages) {
  const { stdout } = await run('dpkg-query', ['-W', '-f', '${db:Status-Status} ${Package}\n'], { capture: true })
  const installed = new Set(stdout.match(/(?<=^installed ).+/gm))
  return packages.filter((name) => !installed.has(name) && !installed.has(`${name}t64`))
}

async function install(missing) {
  const flags = ['install', '-y', '--no-install-recommends']
  if (process.getuid() !== 0) {
    const command = `sudo apt-get update && sudo apt-get ${[...flags, ...(await localNames(missing))].join(' ')}`
    throw new Error(`System packages are missing. Install them with:\n\n  ${command}\n`)
  }
  console.error(`Installing system packages: ${missing.join(' ')}`)
  const options = { capture: true, env: { DEBIAN_FRONTEND: 'noninteractive' } }
  // One broken source fails the update, though the others may hold all that is needed.
  const update = await run('apt-get', ['update'], { ...options, check: false })
  if (update.code !== 0) console.error(update.output)
  await run('apt-get', ['-o', 'DPkg::Lock::Timeout=300', ...flags, ...(await localNames(missing))], options)
}

/** Ubuntu 24.04 and Debian 13 added "t64" to the names of some libraries. */
async function localNames(packages) {
  const { stdout } = await run('apt-cache', ['pkgnames', 'lib'], { capture: true, check: false })
  const known = new Set(stdout.split('\n'))
  return packages.map((name) => (known.has(`${name}t64`) ? `${name}t64` : name))
}
