#!/usr/bin/env node
import { type Command, CommandError } from './command.js'

/** Each is loaded when it is asked for, so that none pays for another's imports. */
const commands = new Map<string, { summary: string; load(): Promise<Command> }>([
  ['call', { summary: 'Starts a helper, calls it and prints the answer', load: () => import('./call.js') }],
  [
    'generate',
    { summary: 'Writes C++, Python or JSON Schema from a contract', load: () => import('./generate/command.js') },
  ],
])

const usage = `Usage: electron-native-ipc COMMAND [OPTIONS]

${[...commands].map(([name, { summary }]) => `  ${name.padEnd(10)}${summary}`).join('\n')}

electron-native-ipc COMMAND --help lists a command's options.`

process.exitCode = await main(process.argv.slice(2))

async function main([name, ...args]: string[]): Promise<number> {
  if (isHelp(name)) return print(usage)
  const command = await commands.get(name ?? '')?.load()
  if (!command) return fail(name === undefined ? usage : `There is no command "${name}".\n\n${usage}`, 2)
  if (isHelp(args[0])) return print(command.usage)
  try {
    return await command.run(args)
  } catch (error) {
    if (isUsageError(error)) return fail(`${error.message}\n\n${command.usage}`, 2)
    if (error instanceof CommandError) return fail(error.message, 1)
    throw error
  }
}

function isHelp(arg: string | undefined): boolean {
  return arg === '--help' || arg === '-h'
}

/** Ours, or one from `util.parseArgs`. */
function isUsageError(error: unknown): error is Error {
  return error instanceof Error && 'code' in error && /^(USAGE$|ERR_PARSE_ARGS_)/.test(String(error.code))
}

function print(text: string): number {
  console.log(text)
  return 0
}

function fail(text: string, exitCode: number): number {
  console.error(text)
  return exitCode
}
