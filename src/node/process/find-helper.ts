import { existsSync, statSync } from 'node:fs'
import { dirname, extname, isAbsolute, join } from 'node:path'
import { IpcError } from '../../shared/errors.js'
import { invalid } from '../settings.js'
import { unpacked } from './launch.js'

/** Where an app is, and what it runs on. */
export interface Installation {
  readonly appPath: string
  readonly resourcesPath: string
  readonly execPath: string
  readonly platform: NodeJS.Platform
  readonly arch: string
}

const FOLDERS = ['resources', 'resources/bin', 'bin', '']
/** electron-builder's `${os}`. */
const SHORT_NAMES: Partial<Record<NodeJS.Platform, string>> = { darwin: 'mac', win32: 'win' }

export function findHelper(name: string, installation: Installation): string {
  if (typeof name !== 'string' || name === '' || isAbsolute(name))
    throw invalid("helperPath takes the name of a helper's file, such as 'ffmpeg' or 'tools/ffmpeg'")
  const { appPath, resourcesPath, execPath, platform, arch } = installation
  const ownRoots = unique([appPath, projectOf(appPath)])
  // A script runs from inside the asar, where its modules are.
  const runnable = /\.[cm]?js$/.test(name) ? ownRoots : ownRoots.map(unpacked)
  const roots = [...runnable, resourcesPath, dirname(resourcesPath), dirname(execPath)]
  const systems = unique([platform, SHORT_NAMES[platform] ?? platform])
  const subfolders = [...systems.flatMap((system) => [`${system}-${arch}`, `${system}/${arch}`]), ...systems, arch]
  const needsExe = platform === 'win32' && !/\.exe$/i.test(name)
  const files = needsExe ? [`${name}.exe`, ...(extname(name) ? [name] : [])] : [name]

  const foldersIn = (root: string): string[] => FOLDERS.map((folder) => join(root, folder))
  const pathsIn = (folder: string): string[] =>
    [...subfolders, ''].flatMap((subfolder) => files.map((file) => join(folder, subfolder, file)))
  const folders = unique(roots.flatMap(foldersIn))
  const searched = folders.flatMap(pathsIn)
  const found = searched.find(isFile)
  if (found) return found

  const packed = ownRoots.flatMap(foldersIn).flatMap(pathsIn).find(isFile)
  const fix = packed ? `It is packed, as ${packed}. Unpack it from the asar` : 'Build it, or add it to the package'
  throw new IpcError(
    'HELPER_FAILED',
    `helperPath did not find ${files.join(' or ')}. ${fix}. It looked in these folders, and in their subfolders ${subfolders.join(', ')}:\n${folders.join('\n')}`,
    { searched },
  )
}

/** After `electron out/main/index.js`, the app's path is that file's folder. */
function projectOf(appPath: string): string {
  for (let folder = appPath; folder !== dirname(folder); folder = dirname(folder)) {
    if (existsSync(join(folder, 'package.json'))) return folder
  }
  return appPath
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile()
  } catch {
    return false
  }
}

function unique(list: string[]): string[] {
  return [...new Set(list)]
}
