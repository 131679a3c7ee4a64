// @vitest-environment happy-dom
import { describe } from 'vitest'
import { testMockIpc } from './suite.js'

describe('mockIpc in happy-dom', testMockIpc)
