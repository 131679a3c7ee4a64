import { readFileSync } from 'node:fs'
import { defineConfig, Rolldown, type UserConfig } from 'tsdown'

// One build per format, so that entries share chunks and there is one IpcError class. A chunk holds only what all of
// its importers need, so no Node code reaches the preload or the page.
const entry = {
  main: 'src/main/index.ts',
  preload: 'src/preload/index.ts',
  renderer: 'src/renderer/index.ts',
  node: 'src/node/index.ts',
  protocols: 'src/node/protocols/index.ts',
  testing: 'src/testing/index.ts',
  websocket: 'src/node/adapters/websocket.ts',
  'socket-io': 'src/node/adapters/socket-io.ts',
  easyipc: 'src/node/adapters/easyipc.ts',
  nylonsock: 'src/node/adapters/nylonsock.ts',
}

// superjson is ESM only, and Electron 33 cannot require() that.
const bundled = ['superjson', 'copy-anything']
const neverBundle = ['electron', 'socket.io-client']
const selfContained = { neverBundle, alwaysBundle: bundled, onlyBundle: bundled }

// The preload carries window.ipc as text, to run in the page's world.
const pageScript = await Rolldown.build({
  input: 'src/renderer/page-script.ts',
  platform: 'browser',
  transform: { target: 'es2023' },
  write: false,
  output: { format: 'iife', strict: true, minify: true },
})

const common: UserConfig = {
  define: { PAGE_SCRIPT: JSON.stringify(pageScript.output[0].code) },
  outDir: process.env.BUILD_DIR ?? 'dist',
  tsconfig: 'tsconfig.build.json',
  target: 'es2023',
  fixedExtension: true,
  dts: true,
  report: false,
  // An import that does not resolve is only a warning.
  failOnWarn: true,
  checks: { legacyCjs: false, pluginTimings: false },
}

const licences: Rolldown.Plugin = {
  name: 'licences',
  generateBundle() {
    const notices = bundled.map((name) => `${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`, 'utf8')}`)
    const source = ['The CommonJS files contain these packages.\n', ...notices].join('\n---\n\n')
    this.emitFile({ type: 'asset', fileName: 'THIRD-PARTY-LICENSES.txt', source })
  },
}

export default defineConfig([
  {
    ...common,
    entry: { ...entry, cli: 'src/cli/index.ts' },
    format: 'esm',
    deps: { neverBundle, onlyBundle: [] },
    plugins: [licences],
  },
  { ...common, entry, format: 'cjs', deps: selfContained },
  {
    ...common,
    entry: { 'preload-script': 'src/preload/script.ts' },
    format: 'cjs',
    deps: selfContained,
    minify: true,
    banner: { js: '/*! electron-native-ipc, MIT. For bundled code, see THIRD-PARTY-LICENSES.txt. */' },
  },
])
