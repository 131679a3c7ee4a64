// What each channel's method is called, before a language has its say.
import type { Channel, Endpoint } from '../model.js'

export function handlerMethods({ helper, app }: Endpoint): Map<Channel, string> {
  return new Map([...prefixed('', [...helper.calls, ...helper.streams]), ...prefixed('on_', app.events)])
}

export function appMethods({ helper, app }: Endpoint): Map<Channel, string> {
  return new Map([...prefixed('', [...app.calls, ...app.streams]), ...prefixed('send_', helper.events)])
}

export function takesInput({ input }: Channel): boolean {
  return input.kind !== 'undefined'
}

function prefixed(prefix: string, channels: Channel[]): [Channel, string][] {
  return channels.map((channel) => [channel, prefix + channel.name])
}
