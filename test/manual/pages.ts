import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from '../../scripts/lib/paths.mjs'

export const PAGES = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith('.md'),
)

export const read = (file: string) => readFileSync(join(root, file), 'utf8').replaceAll('\r\n', '\n')

const BLOCK = /^```(\w*)\n(.*?)^```\n/gms

export const withoutBlocks = (text: string) => text.replace(BLOCK, '')

/**
 * A page, or the section under one of its `##` headings. `files` are the blocks that name a file, in a first line of
 * comment or by "Save it as".
 */
export function readManual(page: string, heading?: string) {
  const whole = read(page)
  const text = heading ? whole.split(/^## /m).find((section) => section.startsWith(`${heading}\n`)) : whole
  if (!text) throw new Error(`${page} has no section "${heading}"`)
  const blocks = Array.from(text.matchAll(BLOCK), ({ 1: language, 2: code, index }) => ({
    language,
    code,
    file: (/^\/\/ (\S+\.\w+)\n/.exec(code) ?? /Save it as `(\S+)`:\s+$/.exec(text.slice(0, index)))?.[1],
  }))
  return {
    text,
    blocks,
    files: Object.fromEntries(blocks.flatMap(({ file, code }) => (file ? [[file, code]] : []))),
    block(language: string) {
      const found = blocks.find((block) => block.language === language)
      if (!found) throw new Error(`${heading ?? page} has no ${language} block`)
      return found.code
    },
  }
}

export const setUp = readManual('README.md', 'Add it to your app')
export const havingOne = readManual('README.md', 'I have a helper')
export const writingOne = readManual('README.md', 'I am writing one')
export const promised = /The window shows `(.+?)`/.exec(setUp.text)![1]
