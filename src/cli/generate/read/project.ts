import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, relative, resolve } from 'node:path'
import type TS from 'typescript'
import { CommandError } from '../../command.js'

/** The contract's file, as the app's own TypeScript and tsconfig.json see it. */
export class Project {
  readonly ts: typeof TS
  readonly program: TS.Program
  readonly checker: TS.TypeChecker
  readonly source: TS.SourceFile

  constructor(file: string) {
    const path = resolve(file)
    if (!existsSync(path)) throw new CommandError(`There is no file ${file}.`)
    const ts = (this.ts = loadTypeScript(path))
    const config = findConfig(ts, path)
    const globals = config?.fileNames.filter((name) => /\.d\.[cm]?ts$/.test(name)) ?? []
    this.program = ts.createProgram([path, ...globals], {
      target: ts.ScriptTarget.ESNext,
      ...(config?.options ?? { module: ts.ModuleKind.ESNext, moduleResolution: ts.ModuleResolutionKind.Bundler }),
      // Or the types would not say where null and undefined may be.
      strictNullChecks: true,
      exactOptionalPropertyTypes: false,
    })
    const source = this.program.getSourceFile(path)
    if (!source) throw new CommandError(`${file} is not a TypeScript file.`)
    this.source = source
    this.checker = this.program.getTypeChecker()

    const [error] = this.ownFiles().flatMap((own) => this.program.getSyntacticDiagnostics(own))
    if (error) throw new CommandError(`${position(error.file, error.start)}: ${describe(ts, error)}`)
  }

  /** A type that the file declares, imports or exports. */
  findType(name: string): TS.Symbol {
    const { ts, checker, source } = this
    const module = checker.getSymbolAtLocation(source)
    const types = [
      ...checker
        .getSymbolsInScope(source, ts.SymbolFlags.Type | ts.SymbolFlags.Alias)
        .filter((symbol) => symbol.declarations?.some((node) => node.getSourceFile() === source)),
      ...(module ? checker.getExportsOfModule(module) : []),
    ]
      .map((symbol) => ({
        name: symbol.name,
        symbol: symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol,
      }))
      .filter(({ symbol }) => symbol.flags & ts.SymbolFlags.Type)
    const found = types.findLast((type) => type.name === name)
    if (found) return found.symbol
    const names = [...new Set(types.map((type) => type.name))].join(', ') || 'none'
    throw new CommandError(`${relative('', source.fileName)} has no type ${name}. Its types are: ${names}.`)
  }

  ownFiles(): TS.SourceFile[] {
    return this.program.getSourceFiles().filter((file) => this.isOwn(file))
  }

  /** Whether the app wrote it, and not TypeScript or a package. */
  isOwn(node: TS.Node): boolean {
    const file = node.getSourceFile()
    return file === this.source || !(this.isBuiltIn(file) || file.fileName.includes('/node_modules/'))
  }

  isBuiltIn(node: TS.Node): boolean {
    const file = node.getSourceFile()
    return this.program.isSourceFileDefaultLibrary(file) || file.fileName.includes('/node_modules/@types/node/')
  }

  docOf(symbol: TS.Symbol | undefined): string {
    if (!symbol || symbol.declarations?.some((node) => this.isBuiltIn(node))) return ''
    return this.ts.displayPartsToString(symbol.getDocumentationComment(this.checker)).replace(/\r\n?/g, '\n').trim()
  }

  /** In the order of the source. TypeScript's own order for a mapped type depends on what it has checked before. */
  propertiesOf(type: TS.Type): TS.Symbol[] {
    return this.checker
      .getPropertiesOfType(type)
      .toSorted((a, b) => compare(this.placeOf(a), this.placeOf(b)) || compare(a.name, b.name))
  }

  /** Text that sorts symbols by where they are declared. */
  placeOf(symbol: TS.Symbol | undefined): string {
    const node = symbol?.declarations?.[0]
    if (!node) return ''
    const file = relative(dirname(this.source.fileName), node.getSourceFile().fileName).replaceAll('\\', '/')
    return `${file.replace(/.*node_modules\//, '')} ${String(node.pos).padStart(10)}`
  }
}

/** The same in every locale. */
export function compare(a: string | number, b: string | number): number {
  return a < b ? -1 : a > b ? 1 : 0
}

export function position(file: TS.SourceFile, offset: number): string {
  const { line, character } = file.getLineAndCharacterOfPosition(offset)
  return `${relative('', file.fileName)}:${line + 1}:${character + 1}`
}

function loadTypeScript(contract: string): typeof TS {
  for (const from of [contract, resolve('package.json'), import.meta.url]) {
    let ts: typeof TS
    try {
      ts = createRequire(from)('typescript') as typeof TS
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'MODULE_NOT_FOUND') continue
      throw error
    }
    if (parseInt(ts.version) >= 5 && 'createProgram' in ts) return ts
    throw new CommandError(`generate needs TypeScript 5 or 6, and the app has ${ts.version}.`)
  }
  throw new CommandError('generate reads the contract with TypeScript. Install it: npm install --save-dev typescript@6')
}

/** The nearest tsconfig.json, or the one of its references that lists the file. */
function findConfig(ts: typeof TS, file: string): TS.ParsedCommandLine | undefined {
  const parse = (path: string): TS.ParsedCommandLine | undefined =>
    ts.getParsedCommandLineOfConfigFile(path, undefined, {
      ...ts.sys,
      onUnRecoverableConfigFileDiagnostic(error) {
        throw new CommandError(describe(ts, error))
      },
    })
  const path = ts.findConfigFile(dirname(file), ts.sys.fileExists)
  const nearest = path === undefined ? undefined : parse(path)
  const referenced = nearest?.projectReferences?.map((reference) => parse(ts.resolveProjectReferencePath(reference)))
  const listsFile = (config?: TS.ParsedCommandLine): unknown => config?.fileNames.some((name) => resolve(name) === file)
  return [nearest, ...(referenced ?? [])].find(listsFile) ?? nearest
}

function describe(ts: typeof TS, error: TS.Diagnostic): string {
  return ts.flattenDiagnosticMessageText(error.messageText, '\n')
}
