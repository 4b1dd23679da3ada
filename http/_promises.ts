export { handled, ignore } from "../transport/_promises.ts";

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
