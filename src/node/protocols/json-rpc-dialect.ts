import { inChannel, IpcError, messageOf } from '../../shared/errors.js'
import { isRecord } from '../../shared/values/json.js'
import type { CallMessage, Dialect, DialectHost, Id, Message } from './dialect.js'

type Fields = Record<string, unknown>
type Failure = Extract<Message, { kind: 'error' }>['error']

const CANCELS = {
  lsp: { method: '$/cancelRequest', key: 'id' },
  mcp: { method: 'notifications/cancelled', key: 'requestId' },
} as const

const PARSE_ERROR = { code: -32700, message: 'Parse error' }
const INVALID_REQUEST = { code: -32600, message: 'Invalid Request' }
const INTERNAL_ERROR = -32603
const SERVER_ERROR = -32000
const NUMBERS = new Map([
  ['UNKNOWN_CHANNEL', -32601],
  ['INVALID_PAYLOAD', -32602],
  ['REMOTE_ERROR', INTERNAL_ERROR],
  // LSP's RequestCancelled.
  ['ABORTED', -32800],
])

const RESULT_START = /^\{(?:"jsonrpc": ?"2\.0", ?)?"id": ?(\d{1,10}), ?(?:"jsonrpc": ?"2\.0", ?)?"result":/

/** Without a `jsonrpc` member, these give a JSON log line away. */
const LOG_KEYS = ['level', 'levelname', 'severity', 'msg']

/** A longer array is taken for data that the helper printed, so what is no message in it gets no refusal. */
const LONGEST_DOUBTED_BATCH = 16

/** The answers to a batch go back together. */
interface Batch {
  readonly answers: Fields[]
  waiting: number
}

/** Writes strict JSON-RPC 2.0, and reads what helpers really write. */
export class JsonRpcDialect implements Dialect {
  readonly #host: DialectHost
  readonly #cancel: keyof typeof CANCELS | false
  readonly #batches = new WeakMap<CallMessage, Batch>()

  constructor(host: DialectHost, cancel: keyof typeof CANCELS | false) {
    this.#host = host
    this.#cancel = cancel
  }

  say(message: Message, answered?: CallMessage): boolean {
    switch (message.kind) {
      case 'call':
        return this.#write({ jsonrpc: '2.0', id: message.id, method: message.name }, message.value)
      case 'event':
        return this.#write({ jsonrpc: '2.0', method: message.name }, message.value)
      case 'cancel': {
        if (!this.#cancel) return false
        const { method, key } = CANCELS[this.#cancel]
        return this.#write({ jsonrpc: '2.0', method }, { [key]: message.id })
      }
      case 'error': {
        // MCP wants no answer to a call that was cancelled.
        const isSilent = this.#cancel === 'mcp' && answered?.isCancelled === true
        return this.#answer(isSilent ? undefined : failed(message.id, toErrorObject(message.error)), answered)
      }
      default:
        return this.#answer({ jsonrpc: '2.0', id: message.id, result: message.value ?? null }, answered)
    }
  }

  hear(body: unknown): Message[] {
    if (!Array.isArray(body)) {
      const message = this.#read(body)
      if (message === 'invalid') this.#refuse(invalidRequest(body))
      return typeof message === 'object' ? [message] : []
    }
    if (body.length === 0) this.#refuse(invalidRequest(body))
    const batch: Batch = { answers: [], waiting: 0 }
    const messages: Message[] = []
    const isShort = body.length <= LONGEST_DOUBTED_BATCH
    for (const member of body) {
      const message = this.#read(member)
      if (typeof message === 'object') messages.push(message)
      else if (message === 'invalid' || (!message && isShort)) batch.answers.push(invalidRequest(member))
      if (typeof message !== 'object' || message.kind !== 'call') continue
      this.#batches.set(message, batch)
      batch.waiting++
    }
    if (batch.waiting === 0 && batch.answers.length > 0) this.#refuse(batch.answers)
    return messages
  }

  wrapCall(id: number, name: string, json: string): string | undefined {
    // Spliced in unread, a page's text could close the envelope and name another method.
    if ((json[0] !== '{' && json[0] !== '[') || !isJson(json)) return undefined
    return `{"jsonrpc":"2.0","id":${id},"method":${JSON.stringify(name)},"params":${json}}`
  }

  unwrapResult(body: string): { id: number; json: string } | undefined {
    const start = body.endsWith('}') ? RESULT_START.exec(body) : null
    const json = start && body.slice(start[0].length, -1)
    return json && isJson(json) ? { id: Number(start[1]), json } : undefined
  }

  guess(text: string): Message[] {
    const start =
      /^\s*\{(?:\s*"jsonrpc"\s*:\s*"2\.0"\s*,)?\s*"id"\s*:\s*"?(\d+)"?\s*,(?:\s*"jsonrpc"\s*:\s*"2\.0"\s*,)?\s*"(?:result|error)"/
    const end =
      /^\s*\{(?:\s*"jsonrpc"\s*:\s*"2\.0"\s*,)?\s*"(?:result|error)"[^]*"id"\s*:\s*"?(\d+)"?\s*(?:,\s*"jsonrpc"\s*:\s*"2\.0"\s*)?\}\s*$/
    const id = (start.exec(text) ?? end.exec(text))?.[1]
    if (id !== undefined) return [{ kind: 'result', id, value: undefined }]
    if (text.includes('"jsonrpc"') && text.includes('"method"')) this.#refuse(failed(null, PARSE_ERROR))
    return []
  }

  /** Nothing, for what does not claim to be JSON-RPC. */
  #read(body: unknown): Message | 'invalid' | 'reported' | undefined {
    if (!isRecord(body) || Array.isArray(body)) return undefined
    const has = (key: string): boolean => Object.hasOwn(body, key)
    const { id, method, params, result, error } = body
    const isLabelled = has('jsonrpc')
    if (!isLabelled && isLogLine(body)) return undefined
    const isIdValid = id === undefined || isId(id)
    if (has('method') && !has('result') && !has('error')) {
      if (typeof method !== 'string' || !isIdValid) return isLabelled ? 'invalid' : undefined
      if (has('id')) return { kind: 'call', id: id as Id, name: method, value: params }
      const cancel = this.#cancel && CANCELS[this.#cancel]
      if (!cancel || method !== cancel.method) return { kind: 'event', name: method, value: params }
      return { kind: 'cancel', id: (isRecord(params) ? params[cancel.key] : undefined) as Id }
    }
    // JSON-RPC 1.0 writes both members, one of them as null.
    const failure = error === undefined || error === null ? undefined : toFailure(error)
    if (id !== undefined && id !== null && isIdValid && (isLabelled || has('result') || has('error'))) {
      return failure ? { kind: 'error', id: id as Id, error: failure } : { kind: 'result', id: id as Id, value: result }
    }
    if (!failure || !(isLabelled || has('id'))) return isLabelled && !has('result') ? 'invalid' : undefined
    const { code = 'REMOTE_ERROR', message, data } = failure
    this.#host.report(inChannel('The helper reported an error with no ID', new IpcError(code, message, data)))
    return 'reported'
  }

  #write(request: Fields, params: unknown): true {
    if (params !== undefined && params !== null) {
      if (typeof params !== 'object') {
        const fix = 'Wrap it: [value] for positional params, or { name: value } for named ones'
        throw new IpcError(
          'INVALID_PAYLOAD',
          `JSON-RPC's params are an object or an array, not a ${typeof params}. ${fix}`,
        )
      }
      request.params = params
    }
    this.#host.write(request)
    return true
  }

  #answer(answer: Fields | undefined, call: CallMessage | undefined): true {
    const batch = call && this.#batches.get(call)
    if (!batch) {
      if (answer) this.#host.write(answer)
      return true
    }
    if (answer) batch.answers.push(answer)
    if (--batch.waiting > 0 || batch.answers.length === 0) return true
    try {
      this.#host.write(batch.answers)
    } catch (thrown) {
      const error = { code: INTERNAL_ERROR, message: messageOf(thrown) }
      this.#refuse(batch.answers.map(({ id }) => failed(id as Id, error)))
    }
    return true
  }

  #refuse(body: unknown): void {
    try {
      this.#host.write(body)
    } catch (thrown) {
      this.#host.report(inChannel('A request got no answer', thrown))
    }
  }
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text)
    return true
  } catch {
    return false
  }
}

function isLogLine(body: Fields): boolean {
  if (Object.hasOwn(body, 'params')) return false
  const keys = Object.keys(body)
  // Such as an access log, whose `method` is GET.
  if (keys.includes('method')) return keys.some((key) => key !== 'method' && key !== 'id')
  return keys.some((key) => LOG_KEYS.includes(key))
}

function failed(id: Id | undefined, error: object): Fields {
  return { jsonrpc: '2.0', id: id ?? null, error }
}

function invalidRequest(body: unknown): Fields {
  const id = isRecord(body) ? body.id : null
  return failed(isId(id) ? id : null, INVALID_REQUEST)
}

function isId(id: unknown): id is Id {
  return id === null || typeof id === 'string' || typeof id === 'number' || typeof id === 'bigint'
}

function toFailure(error: unknown): Failure {
  const { code, message, data } = isRecord(error) ? error : ({ message: error } as Fields)
  return {
    code: code === -32601 ? 'UNKNOWN_CHANNEL' : code === -32602 ? 'INVALID_PAYLOAD' : 'REMOTE_ERROR',
    message: typeof message === 'string' ? message : 'The helper gave no reason',
    data: { code, ...(data !== undefined && { data }) },
  }
}

/** A handler's number is the code. Any other code of its own goes in `data`. */
function toErrorObject({ code = 'REMOTE_ERROR', message, data }: Failure): object {
  const number = /^-?\d{1,15}$/.test(code) ? Number(code) : NUMBERS.get(code)
  const details = data === undefined ? {} : { data }
  return number === undefined
    ? { code: SERVER_ERROR, message, data: { code, ...details } }
    : { code: number, message, ...details }
}
