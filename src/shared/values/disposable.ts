const disposable = new WeakSet<Uint8Array>()

/** Says that a piece is a whole buffer and will be decoded once, so its value may be that very buffer. */
export function markDisposable(piece: Uint8Array): void {
  disposable.add(piece)
}

/** The piece, if a value may have it. */
export function claim(piece: Uint8Array | undefined): Uint8Array<ArrayBuffer> | undefined {
  return piece && disposable.delete(piece) ? (piece as Uint8Array<ArrayBuffer>) : undefined
}
