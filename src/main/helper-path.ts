import { app } from 'electron'
import { findHelper } from '../node/process/find-helper.js'

/**
 * The full path of a helper that ships with the app, for this system and architecture, in development and packaged.
 * Leave `.exe` out of `name`. If there is none, it throws `HELPER_FAILED` with the places where it looked.
 */
export function helperPath(name: string): string {
  const { resourcesPath, execPath, platform, arch } = process
  return findHelper(name, { appPath: app.getAppPath(), resourcesPath, execPath, platform, arch })
}
