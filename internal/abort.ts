// Many calls may share one signal. They share one listener too, since Node warns of a leak from the eleventh on.
import { checkLiveSignal } from "./checks.ts";
import type { Context } from "./host/context.ts";

type Callback = (reason: unknown) => void;

const callbacksOf = /* @__PURE__ */ new WeakMap<AbortSignal, Set<Callback>>();

function dispatch(this: AbortSignal): void {
  for (const callback of callbacksOf.get(this) ?? []) callback(this.reason);
}

/** Calls `callback` when `signal` aborts, unless the returned function has been called first. */
export function onAbort(signal: AbortSignal, callback: Callback): () => void {
  const callbacks = callbacksOf.get(signal) ?? new Set();
  if (callbacks.size === 0) {
    callbacksOf.set(signal, callbacks);
    signal.addEventListener("abort", dispatch);
  }
  callbacks.add(callback);
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0) signal.removeEventListener("abort", dispatch);
  };
}

/** Checks a `signal` option, which may be `null` as for `fetch`. Throws its reason if it has already aborted. */
export function checkSignal(signal: AbortSignal | null | undefined): AbortSignal | undefined {
  return signal === undefined || signal === null ? undefined : checkLiveSignal(signal);
}

/** A signal that is made only if it is asked for, and whose listeners run in `context`. The first reason stands. */
export class LazySignal {
  readonly #context: Context;
  #controller: AbortController | undefined;
  #reason: unknown;

  constructor(context: Context) {
    this.#context = context;
  }

  get isWatched(): boolean {
    return this.#controller !== undefined;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#reason !== undefined) this.#controller.abort(this.#reason);
    return this.#controller.signal;
  }

  abort(reason: unknown): void {
    if (this.#reason !== undefined) return;
    this.#reason = reason;
    if (this.#controller !== undefined) this.#context.run(() => this.#controller?.abort(reason));
  }
}
