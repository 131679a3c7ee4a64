import { contextBridge, ipcRenderer } from 'electron'
import { exposeBridge } from 'electron-native-ipc/preload'

exposeBridge()

contextBridge.exposeInMainWorld('baseline', {
  invoke: (name, ...args) => ipcRenderer.invoke(`baseline:${name}`, ...args),
  send: (name, payload) => ipcRenderer.send(`baseline:${name}`, payload),
  onReceived(name, listener) {
    const forward = (_event, payload) => listener(payload)
    ipcRenderer.on(`baseline:${name}`, forward)
    return () => void ipcRenderer.off(`baseline:${name}`, forward)
  },
})
