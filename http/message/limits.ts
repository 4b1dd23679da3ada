import { ValueError } from "../../errors.ts";
import { badOption, checkObject } from "../../transport/_checks.ts";

/** How much of a peer's message is accepted. Sizes are in bytes, and `Infinity` lifts a limit. */
export interface HttpLimits {
  /** The request line or status line. Defaults to 8 KiB; a server answers 414. */
  startLine?: number;
  /** All the header's field lines together. Defaults to 64 KiB; a server answers 431. */
  header?: number;
  /** The number of header fields, or of trailers. Defaults to 256; a server answers 431. */
  fields?: number;
  /** One chunk's size line, with its extensions. Defaults to 1 KiB; a server answers 413. */
  chunkHeader?: number;
  /** All the trailers together. Defaults to 8 KiB; a server answers 431. */
  trailers?: number;
  /**
   * A body gathered in memory, after decompression. Defaults to 16 MiB for a request, where a server answers 413,
   * and to 256 MiB for a response. A body read as a stream has no limit.
   */
  body?: number;
}

/** Every limit but `body`, whose default depends on the kind of message. */
export type Limits = Readonly<Required<Omit<HttpLimits, "body">> & Pick<HttpLimits, "body">>;

const DEFAULT_LIMITS: Limits = {
  startLine: 8192,
  header: 65536,
  fields: 256,
  chunkHeader: 1024,
  trailers: 8192,
  body: undefined,
};

export function resolveLimits(given: HttpLimits | undefined): Limits {
  return withDefaults("limits", DEFAULT_LIMITS, given, checkCount);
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
