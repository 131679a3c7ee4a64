import type { Payload } from '../../shared/values/payload.js'
import type { Outbox } from './outbox.js'
import { TYPED_HEAD_BYTES, type TypedHead, writeTypedHead } from './typed-head.js'

/** `handle: u32le`, `size: u32le`. */
export const FRAME_HEADER_BYTES = 8
/** Added to a promise ID, it makes the handle of that call's result. */
export const RESULT_BIT = 0x80000000

export function writeFrame(outbox: Outbox, handle: number, head: TypedHead | undefined, payload: Payload): void {
  outbox.reserve(FRAME_HEADER_BYTES + (head ? TYPED_HEAD_BYTES + head.name.length * 3 : 0), payload)
  const { slab, end: start } = outbox
  const bodyStart = start + FRAME_HEADER_BYTES
  const headBytes = head ? writeTypedHead(slab, bodyStart, head) - bodyStart : 0
  outbox.advance(FRAME_HEADER_BYTES + headBytes)
  slab.writeUInt32LE(handle, start)
  slab.writeUInt32LE(headBytes + outbox.append(payload), start + 4)
}
