// @vitest-environment jsdom
import { describe } from 'vitest'
import { testMockIpc } from './suite.js'

describe('mockIpc in jsdom', testMockIpc)
