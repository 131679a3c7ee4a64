import { invalid, rejectUnknown } from '../node/settings.js'
import type { Call } from '../shared/calls/call.js'
import { Kind } from '../shared/calls/message.js'
import { endpointOf, nameOf } from '../shared/channel.js'
import type { Channel, NoContract } from '../shared/contract.js'
import { IpcError } from '../shared/errors.js'

export interface AttachOptions<C = NoContract> {
  /** Channels; `'endpoint:*'` for all of one endpoint's; or `'family/*'` for all whose name starts so. @default all */
  allow?: readonly (Channel<C> | `${keyof C & string}:*` | (keyof C & `${string}*`))[]
  /**
   * Origins such as `'https://example.com'` or `'app://bundle'`, and `file:` URLs of folders.
   * @default where the first page came from: its origin, or for `file:` its folder
   */
  origins?: readonly string[]
}

const FAMILY = /^([^:*]+[^:*\p{L}\p{N}])\*(?::(?:\*|([^*]+)))?$/u
const ESCAPED_SLASH = process.platform === 'win32' ? /%2f|%5c/i : /%2f/i

/** Which pages of a window may use the bridge, and for what. */
export class Access {
  /** The endpoints that `allow` names in full. */
  readonly endpoints: readonly string[]
  readonly #channels: Set<string> | undefined
  /** From `'lsp/*'` and `'lsp/*:hover'`. Without a name, all channels are allowed. */
  readonly #families: { prefix: string; name: string | undefined }[] = []
  #places: string[] | undefined

  constructor(options: AttachOptions) {
    rejectUnknown(options, ['allow', 'origins'], 'attach')
    const allow = stringList('allow', options.allow)
    for (const entry of allow ?? []) {
      const [, prefix, name] = FAMILY.exec(entry) ?? []
      if (prefix) this.#families.push({ prefix, name })
      else if (!/^[^:*]+(:\*|:[^*]*)?$/.test(entry))
        throw invalid(`allow lists "${entry}", but the only patterns are 'endpoint:*', 'family/*' and 'family/*:name'`)
    }
    const exact = allow?.filter((entry) => !FAMILY.test(entry))
    this.#channels = exact && new Set(exact)
    this.endpoints = [...new Set(exact?.map(endpointOf))]
    this.#places = stringList('origins', options.origins)?.map(listedPlace)
  }

  /** The first real page decides the default. */
  noteLoaded(url: string): void {
    if (!this.#places && url !== '' && !url.startsWith('about:')) this.#places = [placeOf(url)]
  }

  /** `url` is what was loaded, which `pushState` cannot change. `origin` is Chromium's word on the frame. */
  checkPage(url: string, origin: string): void {
    const place = placeOf(url)
    const isListed = this.#places?.some((listed) =>
      isFolder(listed) ? isFolder(place) && place.startsWith(listed) : place === listed,
    )
    if (!isListed) {
      throw forbidden(
        `A page from ${place.slice(0, 200) || 'nowhere'} may not use the bridge. Add it to origins in bridge.attach`,
      )
    }
    // A sandboxing header, or an error page, leaves a page its URL and takes its origin.
    if (/^https?:/.test(place) && origin !== place) {
      throw forbidden(`The page has the origin ${origin}, not ${place}. Serve it without a sandbox directive`)
    }
  }

  allowsEndpoint(endpoint: string): boolean {
    if (!this.#channels || this.endpoints.includes(endpoint)) return true
    return this.#families.some(({ prefix }) => endpoint.startsWith(prefix))
  }

  checkCall({ kind, channel }: Call): void {
    if (!this.#channels || this.#channels.has(channel)) return
    const endpoint = endpointOf(channel)
    const isAllowed =
      kind === Kind.status || kind === Kind.watch
        ? this.allowsEndpoint(endpoint)
        : this.#channels.has(`${endpoint}:*`) ||
          this.#families.some(
            ({ prefix, name }) => endpoint.startsWith(prefix) && (name === undefined || name === nameOf(channel)),
          )
    if (isAllowed) return
    throw forbidden('This window may not use this channel. Add it to allow in bridge.attach')
  }
}

export function forbidden(message: string): IpcError {
  return new IpcError('FORBIDDEN', message)
}

/** A page's origin; for `file:` its folder; and for a URL that has neither, such as `data:`, all of it. */
function placeOf(url: string): string {
  if (!URL.canParse(url)) return url
  const { protocol, host, pathname, origin, href, hash } = new URL(url)
  // An escaped slash would hide a ".." from the URL's own normalising.
  if (protocol === 'file:' && ESCAPED_SLASH.test(pathname)) return `unsafe:${href}`
  if (protocol === 'file:') return `file://${host}${normalize(pathname.slice(0, pathname.lastIndexOf('/') + 1))}`
  if (origin !== 'null') return origin
  return host ? `${protocol}//${host}` : href.slice(0, href.length - hash.length)
}

function listedPlace(entry: string): string {
  if (!URL.canParse(entry) || /^(localhost:|[a-z]:|[^:]+:\d+(\/|$))/i.test(entry)) {
    throw invalid(
      `origins lists "${entry}", which is no URL. Write it like 'https://example.com', or use pathToFileURL(folder)`,
    )
  }
  const isFile = new URL(entry).protocol === 'file:'
  if (!isFile && entry.includes('*')) throw invalid(`origins lists "${entry}", but takes no patterns. List each origin`)
  // The path would end there, and so name a wider folder.
  if (isFile && /[?#]/.test(entry))
    throw invalid(`origins lists "${entry}", whose "#" or "?" is not escaped. Use pathToFileURL(folder)`)
  if (isFile && /^file:\/*$/.test(entry) && entry !== 'file:///')
    throw invalid("origins needs a folder after 'file://'")
  return placeOf(isFile && !/\/$|\.html?$/i.test(entry) ? `${entry}/` : entry)
}

/** Node and Chromium escape different characters, and on Windows case does not count. */
function normalize(path: string): string {
  const plain = path.replace(/(%[0-9a-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll('%', ''), 'hex').toString('latin1'),
  )
  return process.platform === 'win32' ? plain.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : plain
}

function isFolder(place: string): boolean {
  return place.startsWith('file://')
}

function stringList(name: string, list: readonly string[] | undefined): readonly string[] | undefined {
  if (list === undefined || (Array.isArray(list) && list.every((item) => typeof item === 'string'))) return list
  throw invalid(`${name} must be an array of strings`)
}
