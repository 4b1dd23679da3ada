// The checks of a caller's options that sockets, the server and the client share.
import { ValueError } from "../errors.ts";
import { show } from "./_show.ts";

export function badOption(name: string, value: unknown, expected: string): ValueError {
  return new ValueError("BAD_OPTION", `Cannot use ${show(value)} as ${name}: expected ${expected}`);
}

export function checkObject(name: string, value: unknown, expected = "an object"): void {
  if (typeof value !== "object" || value === null) throw badOption(name, value, expected);
}

/** An optional boolean. Anything else throws, since the text "false" would count as true. */
export function checkFlag(name: string, value: unknown): boolean {
  if (value === undefined || typeof value === "boolean") return value === true;
  throw badOption(name, value, "true or false");
}

/** Throws unless `signal` is one, and its reason if it has already aborted. */
export function checkLiveSignal(signal: AbortSignal): AbortSignal {
  if (typeof signal?.addEventListener !== "function" || typeof signal.throwIfAborted !== "function") {
    throw badOption("signal", signal, "an AbortSignal");
  }
  signal.throwIfAborted();
  return signal;
}
