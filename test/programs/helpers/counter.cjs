// The gRPC service of counter.proto. Run as a program, it serves it.
const { join } = require('node:path')
const grpc = require('@grpc/grpc-js')
const { loadSync } = require('@grpc/proto-loader')

const { Counter } = grpc.loadPackageDefinition(loadSync(join(__dirname, 'counter.proto'), { defaults: true }))

exports.dial = (address) => new Counter(address, grpc.credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 })

if (require.main === module) {
  const server = new grpc.Server()
  server.addService(Counter.service, {
    divide({ request: { a, b } }, answer) {
      if (b === 0) answer({ code: grpc.status.INVALID_ARGUMENT, details: 'division by zero' })
      else answer(null, { value: a / b })
    },
    count(call) {
      let { value } = call.request
      const timer = setInterval(() => call.write({ value: value++ }), 10)
      call.on('cancelled', () => (clearInterval(timer), console.log('the client left')))
    },
  })
  server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (error, port) => {
    if (error) throw error
    console.error(`listening on 127.0.0.1:${port}`)
  })
}
