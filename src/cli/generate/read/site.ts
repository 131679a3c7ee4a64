import type TS from 'typescript'
import { CommandError } from '../../command.js'
import { pascalCase } from '../names.js'
import { position, type Project } from './project.js'

/** A place in the contract: what an error points at, and what a type with no name of its own is called. */
export class Site {
  private constructor(
    private readonly project: Project,
    private readonly problems: string[],
    private readonly node: TS.Node,
    readonly path: string,
    readonly hint: string,
  ) {}

  static of(project: Project, contract: TS.Symbol): Site {
    return new Site(project, [], contract.declarations?.[0] ?? project.source, contract.name, '')
  }

  /** A member of what is here. An error stays in the app's own files, where it can be mended. */
  member(symbol: TS.Symbol, hint = this.hint + pascalCase(symbol.name)): Site {
    const step = /^[\w$]+$/.test(symbol.name) ? `.${symbol.name}` : `[${JSON.stringify(symbol.name)}]`
    return this.at(
      step,
      hint,
      symbol.declarations?.find((node) => this.project.isOwn(node)),
    )
  }

  at(step: string, hint: string, node = this.node): Site {
    return new Site(this.project, this.problems, node, this.path + step, hint)
  }

  /** Notes a problem. Reading goes on, so that one run shows them all. */
  refuse(why: string): { kind: 'unknown' } {
    this.problems.push(`${position(this.node.getSourceFile(), this.node.getStart())}: ${this.path} ${why}`)
    return { kind: 'unknown' }
  }

  /** Notes a problem that reading cannot go on from. */
  stop(why: string): never {
    this.refuse(why)
    throw new CommandError(this.problems.join('\n'))
  }

  throwIfRefused(): void {
    if (this.problems.length > 0) throw new CommandError(this.problems.join('\n'))
  }
}
