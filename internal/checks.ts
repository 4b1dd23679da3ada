// The checks of a caller's options that sockets, the server and the client share.
import { ValueError } from "../errors.ts";
import { show } from "./show.ts";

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

/** Lays a group of numeric options over its defaults. A misspelt name would silently leave a limit off, so it throws. */
export function withDefaults<T extends object>(
  group: string,
  defaults: T,
  given: Partial<T> | undefined,
  check: (name: string, value: unknown) => number,
): T {
  if (given === undefined) return defaults;
  const names = Object.keys(defaults).join(", ");
  checkObject(group, given, `an object with any of ${names}`);
  const resolved = { ...defaults };
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(defaults, name)) {
      throw new ValueError("BAD_OPTION", `Cannot set ${group}.${name}: expected one of ${names}`);
    }
    if (value !== undefined) Object.assign(resolved, { [name]: check(`${group}.${name}`, value) });
  }
  return resolved;
}

/** Checks an option that counts something. */
export function checkCount(name: string, value: unknown, least = 0): number {
  if (typeof value === "number" && value >= least && (Number.isInteger(value) || value === Infinity)) return value;
  throw badOption(name, value, `a whole number from ${least} up, or Infinity`);
}

/** Throws unless `signal` is one, and its reason if it has already aborted. */
export function checkLiveSignal(signal: AbortSignal): AbortSignal {
  if (typeof signal?.addEventListener !== "function" || typeof signal.throwIfAborted !== "function") {
    throw badOption("signal", signal, "an AbortSignal");
  }
  signal.throwIfAborted();
  return signal;
}

/** Throws for an option of another API, which would otherwise seem to have been applied. */
export function refuseForeignOptions(options: object, instead: Readonly<Record<string, string>>): void {
  for (const name in options) {
    if (!Object.hasOwn(instead, name) || Reflect.get(options, name) === undefined) continue;
    throw new ValueError("BAD_OPTION", `Cannot use the option ${name}: use ${instead[name]}`);
  }
}

/** Advice for text that was refused, if it has the NULs that a UTF-16 file leaves when it is read as UTF-8. */
export function utf16Hint(text: string): string {
  return text.includes("\0") ? "; if it is from a UTF-16 file, save that as UTF-8" : "";
}
