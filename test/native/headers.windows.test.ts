import { expect, test } from 'vitest'
import { compileHeaderOrders } from '../../scripts/windows/header-orders.mjs'
import { startScriptedApp } from '../conformance/scripted-app.js'

// Under Wine there are no build tools: scripts/test-windows.mjs has built these.
const programs = process.env.HEADER_ORDERS ? JSON.parse(process.env.HEADER_ORDERS) : await compileHeaderOrders('host')

test.each(Object.entries<string>(programs))('a helper builds and connects with <windows.h> %s', async (_order, exe) => {
  for (const transport of ['pipe', 'tcp']) {
    const app = await startScriptedApp({ commandLine: [exe] }, { transport })
    expect((await app.invoke('echo', transport)).value).toBe(transport)
  }
})
