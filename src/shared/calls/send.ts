import { IpcError } from '../errors.js'
import type { Call, Callee } from './call.js'
import type { Peer } from './peer.js'

const UNWRITTEN: Callee = {
  release(): void {},
  explain: () => 'The other side is not reading. The message stays in line, and arrives if it reads again',
}

/** Sends an event, and resolves its call once the system has the bytes. So a sender that awaits is paced. */
export function sendTo(peer: Peer, call: Call): void {
  call.callee = UNWRITTEN
  peer.send(call.name, call.takePayload(), (isWritten) => {
    if (isWritten) call.resolve('')
    else call.fail(new IpcError('REMOTE_DISCONNECT', 'The other side went away before the message was written'))
  })
}

/** Sends an event to each peer, and resolves its call with the number that it was written to. */
export function broadcastTo(peers: readonly Peer[], call: Call): void {
  const payload = call.takePayload()
  const missed: number[] = []
  let cause: IpcError | undefined
  let written = 0
  let left = peers.length
  call.callee = UNWRITTEN
  if (left === 0) return call.resolve('0')
  const done = (isWritten: boolean): void => {
    if (isWritten) written++
    if (--left === 0) call.resolve(String(written))
  }
  for (const peer of peers) {
    try {
      peer.send(call.name, payload, done)
    } catch (thrown) {
      missed.push(peer.id)
      cause = thrown as IpcError
    }
  }
  if (!cause) return
  call.fail(new IpcError(cause.code, `Not sent to peer ${missed.join(', ')}: ${cause.message}`, { peers: missed }))
}
