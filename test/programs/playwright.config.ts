import { defineConfig } from '@playwright/test'
import base from '../../playwright.config.js'

export default defineConfig({
  ...base,
  testDir: '.',
  globalSetup: '../../e2e/support/global-setup.ts',
  timeout: 120_000,
})
