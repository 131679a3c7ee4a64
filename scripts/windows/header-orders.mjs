import { compileCpp } from '../lib/compile.mjs'

/** Builds a helper with <windows.h> on either side of the SDK. Any warning fails the build. */
export async function compileHeaderOrders(target) {
  const compile = (flags) =>
    compileCpp({ sources: ['test/native/windows-headers.cpp'], libs: ['ole32', 'shell32'], flags, target })
  return { first: await compile(['-DWINDOWS_FIRST']), last: await compile([]) }
}
