import { badArgument, checkAtLeast, checkInteger, show } from "./_check.ts";
import { BackwardNeedle, Needle } from "./_needle.ts";
import type { CharSet } from "./char_set.ts";

/** The working parts of `table`. */
let partsOf: (table: SkipTable) => { sub: string; needle: Needle };

/** A substring prepared once for many searches: `find(table, s, sub)`. It saves time only when `sub` is long. */
export class SkipTable {
  readonly #parts: { sub: string; needle: Needle };

  /** Makes a table for `sub`. */
  constructor(sub: string) {
    this.#parts = { sub, needle: new Needle(sub) };
    partsOf ??= (table) => table.#parts; // A static block would keep the class in every bundle.
  }
}

/**
 * The index in `s` of the first `sub` (or member of it, for a set) that lies within `start` through `last`, or -1.
 * A negative `last` means the end of `s`. An empty `sub` is found at `start`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { Digits, find } from "netkit/strutils";
 * assert.equal(find("abracadabra", "abra", 1), 7);
 * assert.equal(find("abracadabra", "abra", 1, 9), -1);
 * assert.equal(find("port 80", Digits), 5);
 * ```
 */
export function find(s: string, sub: string | CharSet, start?: number, last?: number): number;
/** Finds `sub` with a table that was made for it. */
export function find(table: SkipTable, s: string, sub: string, start?: number, last?: number): number;
export function find(
  ...args: [string, string | CharSet, number?, number?] | [SkipTable, string, string, number?, number?]
): number {
  if (usesTable(args)) {
    const [table, s, sub, start = 0, last = -1] = args;
    const made = partsOf(table);
    if (sub !== made.sub) throw badArgument("sub", sub, `${show(made.sub)}, which the table was made for`);
    const end = windowEnd(s, start, last);
    return end - start < sub.length ? -1 : made.needle.first(s.slice(0, end), start);
  }
  const [s, sub, start = 0, last = -1] = args;
  if (typeof sub === "string") return find(new SkipTable(sub), s, sub, start, last);
  for (let i = start, end = windowEnd(s, start, last); i < end; i++) if (sub.hasCode(s.charCodeAt(i))) return i;
  return -1;
}

function usesTable(args: unknown[]): args is [SkipTable, string, string, number?, number?] {
  return args[0] instanceof SkipTable;
}

/** Like {@link find}, but gives the last match. An empty `sub` is found at `last`, or else at the end of `s`. */
export function rfind(s: string, sub: string | CharSet, start = 0, last = -1): number {
  const end = windowEnd(s, start, last);
  if (start > end) return -1;
  if (sub === "") return last < 0 ? end : Math.max(start, Math.min(last, end));
  if (typeof sub === "string") {
    const at = new BackwardNeedle(sub).last(s.slice(start, end), end - start);
    return at < 0 ? -1 : start + at;
  }
  for (let i = end - 1; i >= start; i--) if (sub.hasCode(s.charCodeAt(i))) return i;
  return -1;
}

function windowEnd(s: string, start: number, last: number): number {
  checkAtLeast("start", start, 0);
  checkInteger("last", last);
  return last < 0 ? s.length : Math.min(last + 1, s.length);
}

/** Whether `s` holds `sub` (or a member of it, for a set). */
export function contains(s: string, sub: string | CharSet): boolean {
  return find(s, sub) >= 0;
}

/**
 * How often `sub` (or a member of it, for a set) occurs in `s`. Matches share units only when `overlapping`.
 *
 * @throws {ValueError} If `sub` is the empty string.
 */
export function count(s: string, sub: string | CharSet, overlapping = false): number {
  if (sub === "") throw badArgument("the text to count", sub, "at least one character");
  let total = 0;
  if (typeof sub === "string") {
    const needle = new Needle(sub);
    for (let at = needle.first(s, 0); at >= 0; total++) {
      at = overlapping ? needle.following(s, at) : needle.first(s, at + sub.length);
    }
  } else {
    for (let i = 0; i < s.length; i++) if (sub.hasCode(s.charCodeAt(i))) total++;
  }
  return total;
}

/** Whether `s` starts with `prefix`. */
export function startsWith(s: string, prefix: string): boolean {
  return s.startsWith(prefix);
}

/** Whether `s` ends with `suffix`. */
export function endsWith(s: string, suffix: string): boolean {
  return s.endsWith(suffix);
}

/** Whether `substr` stands in `s` at index `start`. Always true for an empty `substr`. */
export function continuesWith(s: string, substr: string, start: number): boolean {
  checkAtLeast("start", start, 0);
  return s.startsWith(substr, start);
}

/**
 * The index of the possibility that `s` abbreviates: -1 if there is none, -2 if there are several. An exact match wins.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { abbrev } from "netkit/strutils";
 * assert.equal(abbrev("st", ["commit", "status"]), 1);
 * assert.equal(abbrev("st", ["stash", "status"]), -2);
 * ```
 */
export function abbrev(s: string, possibilities: readonly string[]): number {
  let found = -1;
  for (const [index, possibility] of possibilities.entries()) {
    if (possibility === s) return index;
    if (possibility.startsWith(s)) found = found === -1 ? index : -2;
  }
  return found;
}
