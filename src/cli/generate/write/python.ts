import type { Channel, Endpoint, Method, Type } from '../model.js'
import { identifier, nameAll } from '../names.js'
import { appMethods, handlerMethods, takesInput } from './methods.js'
import { BUILTINS, docstring, IMPORTS, pythonLiteral } from './python-syntax.js'
import { PythonTypes, type Scope } from './python-types.js'
import { commentLines, indent, paragraphs } from './text.js'

export function writePython(endpoint: Endpoint): string {
  const types = new PythonTypes(endpoint.declarations)
  const blocks = [
    ...types.declarations(),
    app(endpoint, types),
    ['Call = ipc.Call[App]'],
    handlers(endpoint, types),
    serve(endpoint, types),
  ]
  const imports = Object.entries(IMPORTS).flatMap(([module, names]) => {
    const used = names.filter((name) => types.isUsed(name))
    return used.length > 0 ? [`from ${module} import ${used.join(', ')}`] : []
  })
  const head = paragraphs([
    [...commentLines(endpoint.notice).map((line) => `# ${line}`), ...docstring(endpoint.doc)],
    ['from __future__ import annotations'],
    [...(types.isUsed('builtins') ? ['import builtins'] : []), ...imports],
    ['from native_ipc import typed as ipc'],
  ])
  return `${[head, ...blocks].map((lines) => lines.join('\n')).join('\n\n\n')}\n`
}

function handlers(endpoint: Endpoint, types: PythonTypes): string[] {
  const names = methodNames(handlerMethods(endpoint), types)
  const scope = { hidden: [...names.values()] }
  const method = (channel: Channel, context: string, result: string): string[] => {
    const parameters = ['self', ...parameterOf(channel, types, scope), context, '/']
    const head = `def ${names.get(channel)}(${parameters.join(', ')}) -> ${result}:`
    const body = channel.doc ? [head, ...indent(docstring(channel.doc), 4)] : [`${head} ...`]
    return [`@${types.use('abstractmethod')}`, ...body]
  }
  const methods = paragraphs([
    docstring('What the helper must implement. Each method may be plain or async.'),
    ...endpoint.helper.calls.map((call) =>
      method(call, 'call: Call', `ipc.Result[${resultOf(call.output, types, scope)}]`),
    ),
    ...endpoint.helper.streams.map((stream) =>
      method(stream, 'call: Call', `ipc.Items[${types.spell(stream.output, scope)}]`),
    ),
    ...endpoint.app.events.map((event) => method(event, 'app: App', 'ipc.Result[None]')),
  ])
  return [`class Handlers(${types.use('Protocol')}):`, ...indent(methods, 4)]
}

function app(endpoint: Endpoint, types: PythonTypes): string[] {
  const wanted = appMethods(endpoint)
  const twins = new Map([...endpoint.app.calls, ...endpoint.app.streams].map((method) => [method, { ...method }]))
  for (const [method, twin] of twins) wanted.set(twin, `${method.name}_async`)
  const names = methodNames(wanted, types)
  const scope = { hidden: [...names.values()] }

  const method = (channel: Channel | Method, verb: string, result: string): string[] => {
    const isCall = verb.startsWith('invoke')
    const isAwaited = verb === 'invoke_async'
    const timeout = isCall ? ['*', `timeout: ${types.use('Optional')}[${types.builtin('float', scope)}] = None`] : []
    const parameters = ['self', ...parameterOf(channel, types, scope), ...timeout]
    const input = takesInput(channel) ? parameterName(channel, types) : 'None'
    const args = [...channelArguments(channel, types), input, ...(isCall ? ['timeout'] : [])]
    return [
      `${isAwaited ? 'async ' : ''}def ${names.get(channel)}(${parameters.join(', ')}) -> ${result}:`,
      ...indent(
        [...docstring(channel.doc), `return ${isAwaited ? 'await ' : ''}self._caller.${verb}(${args.join(', ')})`],
        4,
      ),
    ]
  }
  const methods = paragraphs([
    docstring('Calls the app, reads its streams and sends it events. In a handler, use `call.app`.'),
    ['_module = __name__'],
    ...endpoint.app.calls.flatMap((call) => {
      const result = resultOf(call.output, types, scope)
      return [method(call, 'invoke', result), method(twins.get(call) as Method, 'invoke_async', result)]
    }),
    ...endpoint.app.streams.flatMap((stream) => {
      const item = types.spell(stream.output, scope)
      return [
        method(stream, 'stream', `${types.use('Iterator')}[${item}]`),
        method(twins.get(stream) as Method, 'stream_async', `${types.use('AsyncIterator')}[${item}]`),
      ]
    }),
    ...endpoint.helper.events.map((event) => method(event, 'send', types.builtin('bool', scope))),
  ])
  return ['class App(ipc.App):', ...indent(methods, 4)]
}

function serve(endpoint: Endpoint, types: PythonTypes): string[] {
  const names = methodNames(handlerMethods(endpoint), types)
  const line = (verb: string) => (channel: Channel) =>
    `server.${verb}(${[...channelArguments(channel, types), `handlers.${names.get(channel)}`].join(', ')})`
  const lines = [
    ...endpoint.helper.calls.map(line('call')),
    ...endpoint.helper.streams.map(line('stream')),
    ...endpoint.app.events.map(line('event')),
  ]
  return [
    'def serve(helper: ipc.Helper, handlers: Handlers) -> None:',
    ...indent(docstring('Call it before `helper.run()`.'), 4),
    ...indent(lines.length > 0 ? ['server = ipc.Server(helper, App)', ...lines] : [], 4),
  ]
}

function methodNames(wanted: Map<Channel, string>, types: PythonTypes): Map<Channel, string> {
  const reserved = [...types.reserved, '_caller', '_module']
  return nameAll([...wanted.keys()], (channel) => wanted.get(channel) as string, reserved)
}

function channelArguments(channel: Channel | Method, types: PythonTypes): string[] {
  const annotations = ('output' in channel ? [channel.input, channel.output] : [channel.input]).map((type) =>
    types.spell(type),
  )
  // mypy refuses some subscripted types as values.
  return [pythonLiteral(channel.name), ...annotations.map((text) => (text.includes('[') ? `"${text}"` : text))]
}

function parameterOf(channel: Channel, types: PythonTypes, scope: Scope): string[] {
  return takesInput(channel) ? [`${parameterName(channel, types)}: ${types.spell(channel.input, scope)}`] : []
}

function parameterName(channel: Channel | Method, types: PythonTypes): string {
  const name = identifier('parameter' in channel ? channel.parameter : 'payload')
  return [...types.reserved, ...BUILTINS, 'app', 'call', 'self', 'timeout'].includes(name) ? 'input' : name
}

function resultOf(type: Type, types: PythonTypes, scope: Scope): string {
  return type.kind === 'undefined' ? 'None' : types.spell(type, scope)
}
