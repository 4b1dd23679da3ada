import { IndexError } from "../errors.ts";
import { checkInteger } from "./_check.ts";
import { runEnd } from "./_scan.ts";
import { type CharSet, Newlines, Whitespace } from "./char_set.ts";

/** Options for {@link strip}. */
export interface StripOptions {
  /** Whether to strip the start. Default: true. */
  leading?: boolean;
  /** Whether to strip the end. Default: true. */
  trailing?: boolean;
  /** What to strip. Default: {@link Whitespace}. */
  chars?: CharSet;
}

/** Removes ASCII whitespace, or the given `chars`, from the ends of `s`. */
export function strip(s: string, options: StripOptions = {}): string {
  const { leading = true, trailing = true, chars = Whitespace } = options;
  if (leading) s = removePrefix(s, chars);
  return trailing ? removeSuffix(s, chars) : s;
}

/** Removes one CRLF, CR, LF, form feed or vertical tab from the end of `s`. */
export function stripLineEnd(s: string): string {
  if (s.endsWith("\r\n")) return s.slice(0, -2);
  return /[\n-\r]/.test(s.slice(-1)) ? s.slice(0, -1) : s;
}

/**
 * Removes a string once, or the members of a set for as long as they occur, from the start of `s`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { charSet, removePrefix } from "netkit/strutils";
 * assert.equal(removePrefix("--all", "-"), "-all");
 * assert.equal(removePrefix("--all", charSet("-")), "all");
 * ```
 */
export function removePrefix(s: string, prefix: string | CharSet = Newlines): string {
  if (typeof prefix === "string") return s.startsWith(prefix) ? s.slice(prefix.length) : s;
  return s.slice(runEnd(s, 0, prefix, true));
}

/** Removes a string once, or the members of a set for as long as they occur, from the end of `s`. */
export function removeSuffix(s: string, suffix: string | CharSet = Newlines): string {
  if (typeof suffix === "string") return s.endsWith(suffix) ? s.slice(0, s.length - suffix.length) : s;
  let end = s.length;
  while (end > 0 && suffix.hasCode(s.charCodeAt(end - 1))) end--;
  return s.slice(0, end);
}

/**
 * Removes the units from `first` through `last`. Nothing goes when `last` is below `first`.
 *
 * @throws {IndexError} If the range holds an index outside `s`.
 */
export function deleteRange(s: string, range: readonly [first: number, last: number]): string;
/**
 * Removes the units from `first` through `last`, or through the end of `s` if that comes sooner.
 *
 * @deprecated Use `deleteRange(s, [first, last])`.
 */
export function deleteRange(s: string, first: number, last: number): string;
export function deleteRange(s: string, from: number | readonly [number, number], to = NaN): string {
  const [first, last] = typeof from === "object" ? from : [from, Math.min(to, s.length - 1)];
  checkInteger("first", first);
  checkInteger("last", last);
  if (last < first) return s;
  if (first < 0 || last >= s.length) {
    throw new IndexError("BAD_RANGE", `Cannot delete ${first} through ${last} from a string of length ${s.length}`);
  }
  return s.slice(0, first) + s.slice(last + 1);
}
