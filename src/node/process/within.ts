const STEPS = 10

/**
 * Whether `work` settles in time. The time is counted in steps, so that a stall of this process does not use it up
 * before what happened meanwhile has been read.
 */
export function within(ms: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    let stepsLeft = STEPS
    const timer = setInterval(() => --stepsLeft > 0 || finish(false), ms / STEPS)
    function finish(isInTime: boolean): void {
      clearInterval(timer)
      resolve(isInTime)
    }
    const settled = (): void => finish(true)
    work.then(settled, settled)
  })
}
