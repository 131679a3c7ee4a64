import { existsSync, mkdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it, vi } from 'vitest'
import { pipe } from '../../src/node/index.js'
import { privatePipe } from '../../src/node/transports/pipe.js'
import { joinHelper, listening } from '../support/bridge.js'
import { checkForLeaks, defer, uniqueName } from '../support/leaks.js'
import { scratchFolder, spawning, usePrograms } from '../support/processes.js'
import { expectFailure } from '../support/watch.js'

const programs = usePrograms('unruly')

checkForLeaks()

it.each(['server', 'client'])('pipe({ path }) is the %s at a full path', async (role) => {
  const path = join(scratchFolder(), 'run/app.sock')
  const bridge = await listening({ transport: pipe({ path, role }) })
  const transport = pipe({ path, role: role === 'server' ? 'client' : 'server' })
  await joinHelper(bridge, { transport, handlers: { one: () => 1 } })
  expect([await bridge.invoke('h:one'), bridge.address(), existsSync(path)]).toEqual([1, path, true])
})

it('a spawned helper finds a pipe by its path', async () => {
  const bridge = await spawning([programs.unruly], {}, { transport: pipe({ path: join(scratchFolder(), 's') }) })
  expect(await bridge.invoke('h:pid')).toBe(bridge.pids[0])
})

it('a name that looks like a path stays under /tmp, with a warning', async () => {
  const name = `/${uniqueName()}`
  const { logs } = await listening({ transport: pipe(name) })
  expect(existsSync(`/tmp${name}`)).toBe(true)
  expect(logs).toMatchObject([{ level: 'warning', message: expect.stringContaining(`pipe({ path: "${name}" })`) }])
})

it.each([{ path: 'relative' }, { path: '' }, {}, { path: `/${'x'.repeat(200)}` }, { path: '/a', port: 1 }])(
  'refuses %j',
  (options) => expectFailure(() => pipe(options), 'INVALID_ENDPOINT'),
)

it('a private pipe moves to the temporary folder when /tmp cannot be bound, and the helper finds it', async () => {
  const [name, folder] = [uniqueName(), scratchFolder()]
  // Root may bind anywhere, so a folder stands in the way.
  mkdirSync(`/tmp/${name}`)
  defer(() => (vi.unstubAllEnvs(), rmSync(`/tmp/${name}`, { recursive: true })))
  vi.stubEnv('TMPDIR', folder)
  const bridge = await spawning([programs.unruly], {}, { transport: privatePipe(name) })
  expect((await bridge.invoke('h:context')).env.NATIVE_IPC_PATH).toBe(join(folder, name))
})
