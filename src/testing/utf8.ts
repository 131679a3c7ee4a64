/** jsdom has no TextEncoder or TextDecoder before version 27.4, and values with binary need both. */
export function provideUtf8(): void {
  const globals = globalThis as { TextEncoder?: unknown; TextDecoder?: unknown }
  globals.TextEncoder ??= class {
    encode(text = ''): Uint8Array {
      const bytes = encodeURIComponent(text.toWellFormed()).match(/%..|./g) ?? []
      return Uint8Array.from(bytes, (byte) => (byte.length > 1 ? parseInt(byte.slice(1), 16) : byte.charCodeAt(0)))
    }
  }
  globals.TextDecoder ??= class {
    decode(bytes = new Uint8Array()): string {
      return decodeURIComponent(Array.from(bytes, (byte) => `%${byte.toString(16).padStart(2, '0')}`).join(''))
    }
  }
}
