/** Stands for work that is already done, so that a caller can tell without waiting. */
export const DONE: Promise<void> = /* @__PURE__ */ Promise.resolve();

export function ignore(): void {}

/** Lets `promise` reject without counting as unhandled: a peer that leaves must not crash the process. */
export function handled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(ignore);
  return promise;
}

/** A promise and the means to settle it. Node 20 has no `Promise.withResolvers`. */
export class Deferred<T> {
  resolve!: (value: T) => void;
  reject!: (reason: unknown) => void;
  readonly promise: Promise<T> = new Promise((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });
}
