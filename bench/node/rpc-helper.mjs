// A lean JSON-RPC helper on stdio, with Content-Length headers. It parses each call, and answers with its params.
let unread = Buffer.alloc(0)

process.stdin.on('data', (chunk) => {
  unread = unread.length === 0 ? chunk : Buffer.concat([unread, chunk])
  let answers = ''
  let start = 0
  for (let headEnd; (headEnd = unread.indexOf('\r\n\r\n', start)) >= 0;) {
    const end = headEnd + 4 + Number(unread.toString('latin1', start + 'Content-Length:'.length, headEnd))
    if (end > unread.length) break
    const { id, params } = JSON.parse(unread.toString('utf8', headEnd + 4, end))
    const answer = JSON.stringify({ jsonrpc: '2.0', id, result: params })
    answers += `Content-Length: ${Buffer.byteLength(answer)}\r\n\r\n${answer}`
    start = end
  }
  unread = unread.subarray(start)
  if (answers) process.stdout.write(answers)
})
