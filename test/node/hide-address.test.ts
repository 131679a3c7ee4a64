import { expect, it } from 'vitest'
import { hideAddress, hideAnyAddress, withoutAddress } from '../../src/node/endpoint/hide-address.js'
import { IpcError } from '../../src/shared/errors.js'

const ADDRESS = 'http://127.0.0.1:4321'

it.each([
  [ADDRESS, `GET ${ADDRESS}/a`, 'GET <address>/a'],
  [ADDRESS, 'connect ECONNREFUSED 127.0.0.1:4321', 'connect ECONNREFUSED <address>'],
  [ADDRESS, 'on localhost:4321, Port 4321', 'on localhost:<address>, Port <address>'],
  [ADDRESS, '4321 rows from localhost:43210', '4321 rows from localhost:43210'],
  ['localhost:4321', 'at ::1:4321', 'at ::1:<address>'],
  ['/run/a.sock', 'no /run/a.sock', 'no <address>'],
  ['', 'as it is', 'as it is'],
])('hides %s in "%s"', (address, text, hidden) => expect(hideAddress(text, address)).toBe(hidden))

it('hides an address on this machine that was never found', () => {
  const output = 'up on http://localhost:80/, [::]:81 and 0.0.0.0:82 at 12:30'
  expect(hideAnyAddress(output, '')).toBe('up on http://<address>/, <address> and <address> at 12:30')
})

it("leaves out an error's data only if it holds the address", () => {
  const errorWith = (data) => withoutAddress(new IpcError('FAILED', 'no', data), ADDRESS)
  for (const data of [{ a: [{ b: { c: new Set([`${ADDRESS}/x`]) } }] }, { port: 4321 }])
    expect(errorWith(data)).toMatchObject({
      code: 'FAILED',
      data: undefined,
      message: expect.stringMatching(/left out/),
    })
  expect(errorWith({ rows: 4321 })).toMatchObject({ message: 'no', data: { rows: 4321 } })
})
