import { handled } from "../../internal/promises.ts";
import { AsyncLock } from "../../locks/mod.ts";

interface Input {
  wait(): Promise<void>;
}

/**
 * Runs reads in the order they were called. One whose bytes are already there takes no lock and does not wait.
 * A read may fail while its caller awaits something else, which must not let a peer crash the process.
 */
export class Turns {
  #lock: AsyncLock | undefined;

  /** Calls `step` until it gives something other than `undefined`, with a wait on `input` in between. */
  take<T>(step: () => T | undefined, input: Input): Promise<T> {
    if (this.#lock?.isLocked) return handled(this.#persist(step, input, this.#lock.acquire()));
    try {
      const result = step();
      if (result !== undefined) return Promise.resolve(result);
    } catch (error) {
      return handled(Promise.reject(error));
    }
    (this.#lock ??= new AsyncLock()).tryAcquire();
    return handled(this.#persist(step, input, input.wait()));
  }

  /** Calls `callback` once the reads called so far have finished. */
  after(callback: () => void): void {
    if (this.#lock?.isLocked) this.#lock.run(callback);
    else callback();
  }

  async #persist<T>(step: () => T | undefined, input: Input, first: Promise<void>): Promise<T> {
    try {
      for (await first;; await input.wait()) {
        const result = step();
        if (result !== undefined) return result;
      }
    } finally {
      this.#lock?.release();
    }
  }
}
