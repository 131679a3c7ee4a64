import { existsSync, readFileSync } from 'node:fs'
import { stripVTControlCharacters } from 'node:util'

const CAUSE_LINES = 25

/** A step's result, with what `count` reads in its report. A step that wrote no report has failed. */
export function withReport(result, file, count) {
  if (!existsSync(file)) return { ...result, ok: false }
  return { ...result, ...count(JSON.parse(readFileSync(file, 'utf8'))) }
}

export function vitestCounts(report) {
  const failures = report.testResults.flatMap(({ name, message, assertionResults }) => [
    ...(message ? [{ name, cause: message }] : []),
    ...assertionResults
      .filter(({ status }) => status === 'failed')
      .map((test) => ({ name: `${name} › ${test.fullName}`, cause: test.failureMessages.join('\n') })),
  ])
  return { passed: report.numPassedTests, skipped: report.numPendingTests + report.numTodoTests, failures }
}

export function playwrightCounts({ stats, suites, errors }) {
  const outside = errors.map(({ message }) => ({ name: 'outside any test', cause: message }))
  const failures = [...suites.flatMap((suite) => failedSpecs(suite, [])), ...outside]
  return { passed: stats.expected, skipped: stats.skipped, failures }
}

function failedSpecs({ title, specs, suites = [] }, above) {
  const path = [...above, title]
  const own = specs.flatMap((spec) =>
    spec.tests
      .filter(({ status }) => status === 'unexpected' || status === 'flaky')
      .map(({ results }) => ({
        name: [...path, spec.title].join(' › '),
        cause: results.flatMap(({ errors }) => errors.map(({ message }) => message)).join('\n'),
      })),
  )
  return [...own, ...suites.flatMap((suite) => failedSpecs(suite, path))]
}

/** The end of a run's output. It repeats each failure, because a long log is often read or kept only from its end. */
export function summarize(results) {
  const lines = []
  let passed = 0
  let failed = 0
  for (const { title, ok, skipped = 0, failures = [], ...result } of results) {
    passed += result.passed ?? 0
    // A step can fail with no failing test. It counts as one, so that "0 failed" always means success.
    failed += Math.max(failures.length, ok ? 0 : 1)
    for (const { name, cause } of failures) {
      const start = stripVTControlCharacters(cause).split('\n').filter(Boolean).slice(0, CAUSE_LINES)
      lines.push(`FAILED ${name}`, ...start.map((line) => `    ${line.slice(0, 200)}`))
    }
    if (!ok) lines.push(`${title} failed`)
    if (skipped > 0) lines.push(`${title} did not run ${skipped} of its tests`)
  }
  return { text: [...lines, `${passed} passed, ${failed} failed`].join('\n'), code: failed === 0 ? 0 : 1 }
}
