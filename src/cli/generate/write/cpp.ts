import type { Channel, Endpoint, Method, Type } from '../model.js'
import { nameAll } from '../names.js'
import { cppComment, cppIdentifier, cppLiteral, FUNCTION_MACROS, RESERVED } from './cpp-syntax.js'
import { CppTypes } from './cpp-types.js'
import { appMethods, handlerMethods, takesInput } from './methods.js'
import { indent, paragraphs } from './text.js'

export function writeCpp(endpoint: Endpoint): string {
  const types = new CppTypes(endpoint.declarations)
  const [name] = nameAll([endpoint.name.replaceAll('*', '')], String, RESERVED, cppIdentifier).values()
  const lines = paragraphs([
    [...cppComment(endpoint.notice, '//'), '#pragma once'],
    ['#include <native_ipc/typed.hpp>'],
    [...cppComment(endpoint.doc), `namespace contract::${name} {`],
    ['namespace ipc = native_ipc::typed;'],
    ...types.declarations(),
    ['class App;', 'using Call = ipc::Call<App>;', 'template <class Item>', 'using Stream = ipc::Stream<App, Item>;'],
    handlers(endpoint, types),
    types.tables().flat(),
    app(endpoint, types),
    serve(endpoint, types),
    [`}  // namespace contract::${name}`],
  ])
  return `${lines.join('\n')}\n`
}

function handlers(endpoint: Endpoint, types: CppTypes): string[] {
  const names = methodNames(handlerMethods(endpoint), types)
  const method = (channel: Channel, result: string, context: string): string[] => {
    const input = takesInput(channel) ? [`${types.spell(channel.input)} ${parameterOf(channel, types)}`] : []
    return [
      ...cppComment(channel.doc),
      `virtual ${result} ${names.get(channel)}(${[...input, context].join(', ')}) = 0;`,
    ]
  }
  const methods = [
    'virtual ~Handlers() = default;',
    ...endpoint.helper.calls.flatMap((call) => method(call, resultOf(call.output, types), 'Call& call')),
    ...endpoint.helper.streams.flatMap((stream) =>
      method(stream, 'void', `Stream<${types.spell(stream.output)}>& stream`),
    ),
    ...endpoint.app.events.flatMap((event) => method(event, 'void', 'App& app')),
  ]
  return [
    '/// What the helper must implement. Several methods may run at once, on different threads.',
    'class Handlers {',
    ' public:',
    ...indent(methods, 2),
    '};',
  ]
}

function app(endpoint: Endpoint, types: CppTypes): string[] {
  const names = methodNames(appMethods(endpoint), types)
  const method = (
    channel: Channel,
    result: string,
    verb: string,
    last?: [declared: string, name: string],
  ): string[] => {
    const input = takesInput(channel) ? parameterOf(channel, types) : undefined
    const parameters = [input && `const ${types.spell(channel.input)}& ${input}`, last?.[0]].filter(Boolean)
    const args = [cppLiteral(channel.name), input ?? 'ipc::Undefined()', last?.[1]].filter(Boolean)
    return [
      ...cppComment(channel.doc),
      `${result} ${names.get(channel)}(${parameters.join(', ')}) const {`,
      `  return caller_.${verb}(${args.join(', ')});`,
      '}',
    ]
  }
  const methods = [
    'explicit App(native_ipc::Helper& helper, const native_ipc::Call* call = nullptr) : caller_(helper, call) {}',
    ...endpoint.app.calls.flatMap((call) => {
      const result = resultOf(call.output, types)
      return method(call, result, `invoke<${result}>`, ['native_ipc::Timeout timeout = {}', 'timeout'])
    }),
    ...endpoint.app.streams.flatMap((stream) =>
      method(stream, 'void', 'stream', [
        `const std::function<bool(${types.spell(stream.output)})>& on_item`,
        'on_item',
      ]),
    ),
    ...endpoint.helper.events.flatMap((event) => method(event, 'bool', 'send')),
  ]
  return [
    '/// Calls the app, reads its streams and sends it events. In a handler, use `call.app`.',
    'class App {',
    ' public:',
    ...indent(methods, 2),
    '',
    ' private:',
    '  ipc::Caller caller_;',
    '};',
  ]
}

function serve(endpoint: Endpoint, types: CppTypes): string[] {
  const names = methodNames(handlerMethods(endpoint), types)
  const line = (verb: string, channel: Channel): string =>
    `  server.${verb}(${cppLiteral(channel.name)}, &Handlers::${names.get(channel)});`
  return [
    '/// Call it before `helper.run()`. `handlers` must live until that returns.',
    'inline void serve(native_ipc::Helper& helper, Handlers& handlers) {',
    '  const ipc::Server<App, Handlers> server(helper, handlers);',
    ...endpoint.helper.calls.map((call) => line('call', call)),
    ...endpoint.helper.streams.map((stream) => line(`stream<${types.spell(stream.output)}>`, stream)),
    ...endpoint.app.events.map((event) => line('event', event)),
    '}',
  ]
}

function methodNames(wanted: Map<Channel, string>, types: CppTypes): Map<Channel, string> {
  const reserved = [...types.reserved, ...FUNCTION_MACROS, 'caller_']
  return nameAll([...wanted.keys()], (channel) => wanted.get(channel) as string, reserved, cppIdentifier)
}

function parameterOf(channel: Channel | Method, types: CppTypes): string {
  const name = cppIdentifier('parameter' in channel ? channel.parameter : 'payload')
  return [...types.reserved, 'app', 'call', 'caller_', 'on_item', 'stream', 'timeout'].includes(name) ? 'input' : name
}

function resultOf(type: Type, types: CppTypes): string {
  return type.kind === 'undefined' ? 'void' : types.spell(type)
}
