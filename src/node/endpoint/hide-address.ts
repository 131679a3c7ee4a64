import { IpcError } from '../../shared/errors.js'
import { TYPED_CODEC } from '../../shared/values/codec.js'
import { splitValue } from '../../shared/values/typed.js'

const HIDDEN = '<address>'
const ON_THIS_MACHINE = /(\b(localhost|127(\.\d+){3}|0\.0\.0\.0)|\[::1?\]|::1?):\d+/gi

/** Takes a helper's address out of a text: whole, as host and port, and as its port alone. */
export function hideAddress(text: string, address: string): string {
  const host = URL.canParse(address) ? new URL(address).host : ''
  const port = /:(\d+)$/.exec(host || address)?.[1]
  const rest = [address, host].filter(Boolean).reduce((left, form) => left.replaceAll(form, HIDDEN), text)
  return port ? rest.replace(new RegExp(`(?<=:|port\\W{0,4})${port}\\b`, 'gi'), HIDDEN) : rest
}

/** A helper may print an address that was never found, so anything goes that looks like one on this machine. */
export function hideAnyAddress(text: string, address: string): string {
  return hideAddress(text, address).replace(ON_THIS_MACHINE, HIDDEN)
}

/** An error as a page may have it. Data that holds the address is left out whole, since a value is never altered. */
export function withoutAddress(error: IpcError, address: string): IpcError {
  const message = hideAddress(error.message, address)
  const data = asSent(error.data)
  const isInData = hideAddress(data, address) !== data
  if (message === error.message && !isInData) return error
  const note = isInData ? " (its data is left out, as it holds the helper's address)" : ''
  const hidden = new IpcError(error.code, message + note, isInData ? undefined : error.data)
  return Object.assign(hidden, { cause: error.cause })
}

/** The text of what would reach the page. Printing the data instead would list a dense graph's every path. */
function asSent(data: unknown): string {
  try {
    const { json, annotations } = splitValue(TYPED_CODEC.encode(data))
    // A key's colon must not pass for that of a port.
    return (json + annotations).replaceAll('":', '": ')
  } catch {
    // Data that cannot be encoded never leaves.
    return ''
  }
}
