export { type IpcMock, mockIpc, type MockEndpointOptions, type MockOptions } from './mock-ipc.js'
