/** What the module of a subcommand exports. */
export interface Command {
  usage: string
  /** Resolves with the exit code. */
  run(args: string[]): Promise<number>
}

/** A failure that the user can mend. It is printed without a stack, and the exit code is 1. */
export class CommandError extends Error {}

/** Wrong arguments. The command's usage is printed too, and the exit code is 2. */
export class UsageError extends CommandError {
  readonly code = 'USAGE'
}
