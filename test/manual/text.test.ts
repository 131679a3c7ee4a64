import { existsSync } from 'node:fs'
import { join, posix } from 'node:path'
import { expect, test } from 'vitest'
import { root } from '../../scripts/lib/paths.mjs'
import { havingOne, PAGES, read, readManual, withoutBlocks } from './pages.js'

/** As GitHub makes them. */
const anchorsOf = (page: string) =>
  Array.from(withoutBlocks(read(page)).matchAll(/^#+ (.+)$/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  )

function linksOf(page: string) {
  const found = withoutBlocks(read(page)).matchAll(/\]\(([^)\s]+)\)|\bsrc(?:set)?="([^"]+)"/g)
  return Array.from(found, ([, link, image]) => link ?? image)
    .filter((link) => !link.startsWith('https://'))
    .map((link) => {
      const [path, anchor] = link.split('#')
      return { link, anchor, file: path ? posix.join(posix.dirname(page), path) : page }
    })
}

test('the manual has under 18,000 words', () => {
  expect(PAGES.flatMap((page) => read(page).match(/\S+/g)).length).toBeLessThan(18_000)
})

test.for([...PAGES, 'example/README.md'])('the links of %s lead to a file, and to its heading', (page) => {
  const broken = linksOf(page).filter(
    ({ file, anchor }) => !existsSync(join(root, file)) || (anchor && !anchorsOf(file).includes(anchor)),
  )
  expect(broken.map(({ link }) => link)).toEqual([])
})

test('the README links to every page', () => {
  expect(['README.md', ...linksOf('README.md').map(({ file }) => file)]).toEqual(expect.arrayContaining(PAGES))
})

test('the files that the architecture names exist', () => {
  const files = read('docs/architecture.md').match(/(?<=`)(src|native|test)\/[^`]+/g)!
  expect(files.filter((file) => !existsSync(join(root, file)))).toEqual([])
})

test('the helpers with no SDK are the ones that the tests run', () => {
  expect(havingOne.block('python')).toBe(read('test/helpers/json-rpc/helper.py'))
  expect(readManual('docs/existing-helpers.md').block('go')).toBe(read('test/helpers/json-rpc/helper.go'))
})
