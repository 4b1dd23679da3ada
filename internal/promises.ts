/** Does nothing. */
export function ignore(): void {}

/** Lets `promise` reject without counting as unhandled: a peer that leaves must not crash the process. */
export function handled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(ignore);
  return promise;
}

/** Settles as `attempt` does, unless `signal` fires first: then it calls `cancel` and rejects with the reason. */
export function abortable<T>(attempt: Promise<T>, signal: AbortSignal | undefined, cancel: () => void): Promise<T> {
  if (signal === undefined) return attempt;
  return new Promise((resolve, reject) => {
    const abort = () => {
      reject(signal.reason);
      cancel();
    };
    const settle = <V>(finish: (value: V) => void) => (value: V) => {
      signal.removeEventListener("abort", abort);
      finish(value);
    };
    attempt.then(settle(resolve), settle(reject));
    if (signal.aborted) abort();
    else signal.addEventListener("abort", abort, { once: true });
  });
}

/** Stands for work that is already done, so that a caller can tell without waiting. */
export const DONE: Promise<void> = /* @__PURE__ */ Promise.resolve();

/** A promise and the means to settle it. Node 20 has no `Promise.withResolvers`. */
export class Deferred<T> {
  resolve!: (value: T) => void;
  reject!: (reason: unknown) => void;
  readonly promise: Promise<T> = new Promise((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });
}
