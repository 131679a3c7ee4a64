// The build turns this into text, which the preload runs in the page's own world.
import { askPreload } from './open-port.js'
import { createWindowIpc } from './window-ipc.js'

Object.defineProperty(window, 'ipc', { value: createWindowIpc(askPreload), enumerable: true })
