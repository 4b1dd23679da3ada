// `Error.captureStackTrace(holder, fn)` leaves out the frames from `fn` up, and so all of them if `fn` is not running.

function neverCalled(): void {}

/** Whether one of `functions` is among the callers. It says no wherever it cannot tell, as when stacks are turned off. */
export function isCalledBy(functions: readonly unknown[]): boolean {
  const empty = stackBelow(neverCalled);
  if (typeof empty !== "string") return false;
  return functions.some((fn) => {
    if (typeof fn !== "function" || stackBelow(fn) === empty) return false;
    // A proxy or a bound function is not looked for, which gives the stack that no function at all does.
    const [below, whole] = [fn, undefined].map(stackBelow);
    return below !== whole;
  });
}

function stackBelow(fn: unknown): unknown {
  const holder: { stack?: unknown } = {};
  Error.captureStackTrace?.(holder, fn as () => void);
  return holder.stack;
}
