import { copyFileSync, cpSync, lstatSync, mkdirSync, realpathSync, renameSync, rmSync } from 'node:fs'
import { basename, dirname, extname, join, relative, resolve } from 'node:path'
import { createPackageWithOptions } from '@electron/asar'
import { flipFuses, FuseV1Options, FuseVersion } from '@electron/fuses'
import { compileCpp } from '../../scripts/lib/compile.mjs'
import { ensureElectron } from '../../scripts/lib/electron.mjs'
import { run } from '../../scripts/lib/run.mjs'

/** Electron for the manual's apps. Their windows leave spellcheck on, which would download a dictionary. */
export async function offlineElectron() {
  const electron = await ensureElectron()
  const offline = ['--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1']
  return { ...electron, args: [...electron.args, ...offline] }
}

/** An electron-vite app with no preload and no React, whose page makes the README's call and reads its stream. */
export const SCAFFOLD = {
  'electron.vite.config.ts': 'export default { main: {}, renderer: {} }',
  'src/renderer/index.html': `<!doctype html>
    <meta http-equiv="Content-Security-Policy" content="default-src 'self'" />
    <script type="module" src="./main.ts"></script>`,
  'src/renderer/main.ts': `
    import { createClient } from 'electron-native-ipc/renderer'
    import type { AppContract } from '../preload/contract'
    const client = createClient<AppContract>()
    document.body.append(await client.invoke('greeter:greet', { name: 'Ada' }))
    for await (const square of client.stream('greeter:squares')) {
      if (square > 20) break
      document.body.append(' ' + square)
    }`,
  'tsconfig.json': JSON.stringify({
    compilerOptions: {
      target: 'es2022',
      module: 'esnext',
      moduleResolution: 'bundler',
      types: ['node', 'electron-vite/node'],
      strict: true,
      skipLibCheck: true,
      noEmit: true,
    },
    include: ['src', 'electron.vite.config.ts'],
  }),
}

/** Runs the README's commands as they stand. They are for Linux, so other systems get their own compiler's. */
export async function compileHelper(project: string, commands: string) {
  mkdirSync(join(project, 'resources'))
  if (process.platform === 'linux') return void (await run('sh', ['-ec', commands], { cwd: project, capture: true }))
  const includes = [join(project, 'node_modules/electron-native-ipc/native/include')]
  const binary = await compileCpp({ sources: [join(project, 'helper.cpp')], includes })
  copyFileSync(binary, join(project, `resources/helper${extname(binary)}`))
}

/** Does what a packager does, to a copy of Electron in `target`. Resolves with the executable and the asar. */
export async function packageApp(project: string, electronPath: string, target: string) {
  const isMac = process.platform === 'darwin'
  const distribution = resolve(electronPath, isMac ? '../../../..' : '..')
  rmSync(target, { recursive: true, force: true })
  // A copy of a link would be the same Electron, which the next lines change.
  cpSync(realpathSync(distribution), target, { recursive: true, verbatimSymlinks: true })
  let executablePath = join(target, relative(distribution, electronPath))
  const resources = resolve(executablePath, isMac ? '../../Resources' : '../resources')
  for (const name of ['app', 'default_app.asar']) rmSync(join(resources, name), { recursive: true, force: true })

  // The links are development tools.
  const staged = join(target, 'staged')
  const filter = (path: string) => !lstatSync(path).isSymbolicLink()
  for (const name of ['package.json', 'out', 'resources', 'node_modules']) {
    cpSync(join(project, name), join(staged, name), { recursive: true, filter })
  }
  const asar = join(resources, 'app.asar')
  await createPackageWithOptions(staged, asar, { unpackDir: 'resources' })
  rmSync(staged, { recursive: true })

  await flipFuses(executablePath, {
    version: FuseVersion.V1,
    resetAdHocDarwinSignature: isMac,
    [FuseV1Options.RunAsNode]: false,
    [FuseV1Options.OnlyLoadAppFromAsar]: true,
  })
  if (!isMac) {
    const renamed = join(dirname(executablePath), basename(executablePath).replace('electron', 'new-app'))
    renameSync(executablePath, renamed)
    executablePath = renamed
  }
  return { executablePath, asar }
}
