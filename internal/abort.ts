// Many calls may share one signal. They share one listener too, since Node warns of a leak from the eleventh on.
import { checkLiveSignal } from "./checks.ts";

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
