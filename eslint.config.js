import js from '@eslint/js'
import { defineConfig, globalIgnores } from 'eslint/config'
import globals from 'globals'
import ts from 'typescript-eslint'
import { layersRule } from './scripts/lib/layers-rule.mjs'

const onlyIn = (own, other, where) =>
  Object.keys(own)
    .filter((name) => !Object.hasOwn(other, name))
    .map((name) => ({ name, message: `It exists only in ${where}.` }))
const nodeGlobals = onlyIn(globals.node, globals.browser, 'Node')
const domGlobals = onlyIn(globals.browser, globals.node, 'a page')
const rendererApi = ['contextBridge', 'ipcRenderer', 'webFrame', 'webUtils']

/** What the code in a folder of src may use, beside that folder, src/shared and superjson. */
function layer(name, { folders = [], packages = [], node = false, dom = false, electron }) {
  const imports = {
    folders: [...new Set([`src/${name}`, 'src/shared', ...folders])],
    packages: ['superjson', ...packages, ...(electron ? ['electron'] : [])],
    node,
  }
  return {
    files: [`src/${name}/**`],
    rules: {
      'local/layers': ['error', imports],
      'no-restricted-globals': ['error', ...(node ? [] : nodeGlobals), ...(dom ? [] : domGlobals)],
      'no-restricted-imports': electron ? ['error', { name: 'electron', allowTypeImports: true, ...electron }] : 'off',
    },
  }
}

export default defineConfig(
  globalIgnores(['dist', '**/out', '.cache', 'test-results']),
  js.configs.recommended,
  ts.configs.recommended,
  {
    plugins: { local: { rules: { layers: layersRule } } },
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: {
      '@typescript-eslint/no-explicit-any': 'error',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }],
    },
  },
  // A spec's functions that run in Electron's main process cannot import.
  {
    files: ['**/*.cjs', '**/*.spec.ts', 'e2e/support/servers.ts'],
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  // Playwright wants a fixture's first parameter destructured, even when nothing is taken from it.
  { files: ['e2e/**'], rules: { 'no-empty-pattern': 'off' } },
  {
    files: ['src/**/*.ts', 'example/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  layer('shared', {}),
  layer('node', { node: true }),
  layer('node/adapters', { node: true, folders: ['src/node'], packages: ['ws', 'socket.io', 'socket.io-client'] }),
  layer('main', { node: true, folders: ['src/node'], electron: { importNames: rendererApi } }),
  layer('cli', { node: true, folders: ['src/node'], packages: ['typescript'] }),
  layer('preload', { dom: true, electron: { allowImportNames: rendererApi } }),
  layer('renderer', { dom: true }),
  layer('testing', { dom: true, folders: ['src/renderer'] }),
  {
    files: ['example/**'],
    rules: {
      'local/layers': [
        'error',
        { folders: ['example'], packages: ['electron-native-ipc', 'electron', 'zod'], node: true },
      ],
    },
  },
)
