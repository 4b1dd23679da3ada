import { ValueError } from "../errors.ts";

/** A place in the queue, which is linked both ways so that an aborted waiter leaves from anywhere in O(1). */
interface Waiter {
  readonly resolve: () => void;
  readonly reject: (reason: unknown) => void;
  readonly signal: AbortSignal | undefined;
  previous: Waiter | undefined;
  next: Waiter | undefined;
}

/** The waiters on one signal. They share a listener, since adding or removing one searches the signal's whole list. */
interface Watch {
  readonly waiters: Set<Waiter>;
  readonly onAbort: () => void;
}

/**
 * A lock for asynchronous code: first come, first served. It is not re-entrant.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { AsyncLock } from "netkit/locks";
 * const lock = new AsyncLock();
 * const steps: string[] = [];
 * await Promise.all(["a", "b"].map((name) =>
 *   lock.run(async () => {
 *     steps.push(name);
 *     await new Promise((resolve) => setTimeout(resolve, 1));
 *     steps.push(name);
 *   })
 * ));
 * assert.deepEqual(steps, ["a", "a", "b", "b"]);
 * ```
 */
export class AsyncLock {
  #locked = false;
  #first: Waiter | undefined;
  #last: Waiter | undefined;
  #watches: Map<AbortSignal, Watch> | undefined;

  /** Whether someone holds the lock. */
  get isLocked(): boolean {
    return this.#locked;
  }

  /** Takes the lock if it is free. Returns whether it did. */
  tryAcquire(): boolean {
    if (this.#locked) return false;
    this.#locked = true;
    return true;
  }

  /** Resolves once the caller holds the lock. If `signal` aborts before that, rejects with its reason instead. */
  acquire(options?: { signal?: AbortSignal }): Promise<void> {
    const signal = options?.signal ?? undefined;
    if (signal !== undefined && typeof signal.addEventListener !== "function") {
      return Promise.reject(new ValueError("BAD_SIGNAL", `Cannot wait on ${String(signal)}: expected an AbortSignal`));
    }
    if (signal?.aborted) return Promise.reject(signal.reason);
    if (this.tryAcquire()) return Promise.resolve();
    return new Promise((resolve, reject) => {
      this.#enqueue({ resolve, reject, signal, previous: this.#last, next: undefined });
    });
  }

  /**
   * Hands the lock to the longest waiter, or frees it.
   *
   * @throws {ValueError} `NOT_LOCKED` if nobody holds it.
   */
  release(): void {
    if (!this.#locked) throw new ValueError("NOT_LOCKED", "Cannot release a lock that is not held");
    for (let waiter = this.#first; waiter !== undefined; waiter = this.#first) {
      this.#remove(waiter);
      // The release may come from an abort listener that runs before the lock's own.
      if (!waiter.signal?.aborted) return waiter.resolve();
      waiter.reject(waiter.signal.reason);
    }
    this.#locked = false;
  }

  /** Calls `fn` while holding the lock, and releases it however `fn` ends. `signal` cancels only the wait. */
  async run<T>(fn: () => T | PromiseLike<T>, options?: { signal?: AbortSignal }): Promise<T> {
    await this.acquire(options);
    try {
      return await fn();
    } finally {
      this.release();
    }
  }

  #enqueue(waiter: Waiter): void {
    if (this.#last === undefined) this.#first = waiter;
    else this.#last.next = waiter;
    this.#last = waiter;
    if (waiter.signal !== undefined) this.#watch(waiter.signal).waiters.add(waiter);
  }

  #remove(waiter: Waiter): void {
    const { previous, next, signal } = waiter;
    if (previous === undefined) this.#first = next;
    else previous.next = next;
    if (next === undefined) this.#last = previous;
    else next.previous = previous;
    // A dead waiter in the old generation would otherwise keep the rest of the queue from being collected young.
    waiter.next = undefined;
    if (signal === undefined) return;
    const { waiters, onAbort } = this.#watch(signal);
    waiters.delete(waiter);
    if (waiters.size > 0) return;
    signal.removeEventListener("abort", onAbort);
    this.#watches?.delete(signal);
  }

  #watch(signal: AbortSignal): Watch {
    const watches = this.#watches ??= new Map<AbortSignal, Watch>();
    const known = watches.get(signal);
    if (known !== undefined) return known;
    const waiters = new Set<Waiter>();
    const onAbort = () => {
      for (const waiter of waiters) {
        this.#remove(waiter);
        waiter.reject(signal.reason);
      }
    };
    const watch = { waiters, onAbort };
    watches.set(signal, watch);
    signal.addEventListener("abort", onAbort);
    return watch;
  }
}
