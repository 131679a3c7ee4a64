import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, it } from 'vitest'
import { findHelper } from '../../../src/node/process/find-helper.js'
import { checkForLeaks } from '../../support/leaks.js'
import { scratchFolder } from '../../support/processes.js'

const DEVELOPMENT = { appPath: 'project', resourcesPath: 'dist/resources', execPath: 'dist/electron' }
const PACKAGED = { appPath: 'app/resources/app.asar', resourcesPath: 'app/resources', execPath: 'app/app' }
const MAC = {
  appPath: 'A.app/Contents/Resources/app-arm64.asar',
  resourcesPath: 'A.app/Contents/Resources',
  execPath: 'A.app/Contents/MacOS/A',
  platform: 'darwin',
  arch: 'arm64',
}

/** Looks for `name` among `files`, and gives back the part of the path that tells them apart. */
function find(name, { appPath, resourcesPath, execPath, platform = 'linux', arch = 'x64' }, files) {
  const root = scratchFolder()
  for (const file of files) {
    mkdirSync(dirname(join(root, file)), { recursive: true })
    writeFileSync(join(root, file), '')
  }
  const paths = Object.entries({ appPath, resourcesPath, execPath }).map(([key, path]) => [key, join(root, path)])
  const found = findHelper(name, { ...Object.fromEntries(paths), platform, arch })
  return found.slice(root.length + 1).replaceAll('\\', '/')
}

checkForLeaks()

it.each([
  [DEVELOPMENT, 'project/resources/tool', ['project/tool']],
  [DEVELOPMENT, 'project/bin/linux/x64/tool', ['project/bin/linux/arm64/tool', 'project/bin/linux/tool']],
  [DEVELOPMENT, 'project/bin/tool', ['project/resources/tool/main.cpp']],
  [{ ...DEVELOPMENT, appPath: 'project/out/main' }, 'project/resources/tool', ['project/package.json']],
  [PACKAGED, 'app/resources/app.asar.unpacked/resources/linux-x64/tool', ['app/resources/app.asar/resources/tool']],
  [PACKAGED, 'app/resources/tool', []],
  [PACKAGED, 'app/bin/tool', []],
  [{ ...PACKAGED, platform: 'win32' }, 'app/resources/bin/win/tool.exe', ['app/resources/bin/win32-x64/tool']],
  [MAC, 'A.app/Contents/Resources/app-arm64.asar.unpacked/resources/mac/tool', []],
  [MAC, 'A.app/Contents/Resources/darwin-arm64/tool', ['A.app/Contents/Resources/darwin-x64/tool']],
  [MAC, 'A.app/Contents/MacOS/tool', []],
])('layout %#: finds the helper that fits', (installation, wanted, others) => {
  expect(find('tool', installation, [wanted, ...others])).toBe(wanted)
})

it('leaves a script inside the asar', () => {
  expect(find('a.cjs', PACKAGED, ['app/resources/app.asar/bin/a.cjs'])).toBe('app/resources/app.asar/bin/a.cjs')
})

it('says where it looked, and that a helper is still packed', () => {
  expect(() => find('tool', PACKAGED, [])).toThrow(/linux-x64[^]*app\.asar\.unpacked.resources\n[^]*app.resources\n/)
  expect(() => find('tool', PACKAGED, ['app/resources/app.asar/bin/tool'])).toThrow('Unpack it')
  expect(() => find('', PACKAGED, [])).toThrow("the name of a helper's file")
})
