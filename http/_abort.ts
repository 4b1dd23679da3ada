// Many calls may share one signal. They share one listener too, since Node warns of a leak from the eleventh on.
import { ValueError } from "../errors.ts";
import { show } from "./message/_show.ts";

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

/** Checks a `signal` option, and throws its reason if it has already aborted. */
export function checkSignal(signal: AbortSignal | null | undefined): AbortSignal | undefined {
  if (signal === undefined || signal === null) return undefined;
  if (typeof signal.addEventListener !== "function") {
    throw new ValueError("BAD_OPTION", `Cannot use ${show(signal)} as signal: expected an AbortSignal`);
  }
  if (signal.aborted) throw signal.reason;
  return signal;
}
