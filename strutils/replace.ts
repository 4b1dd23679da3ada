import { Needle } from "./_needle.ts";

/** Replaces every `sub` in `s` with `by`, taken literally: `$&` means nothing. An empty `sub` replaces nothing. */
export function replace(s: string, sub: string, by = ""): string {
  if (sub === "") return s;
  const needle = new Needle(sub);
  let result = "", start = 0;
  for (let at; (at = needle.first(s, start)) >= 0; start = at + sub.length) result += s.slice(start, at) + by;
  return result + s.slice(start);
}

/**
 * Like {@link replace}, but only where no letter, digit or underscore, of any script, touches `sub`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { replaceWord } from "netkit/strutils";
 * assert.equal(replaceWord("cat, concat, cat_1", "cat", "dog"), "dog, concat, cat_1");
 * ```
 */
export function replaceWord(s: string, sub: string, by = ""): string {
  if (sub === "") return s;
  const needle = new Needle(sub);
  let result = "", start = 0;
  for (let at = needle.first(s, 0); at >= 0; at = needle.following(s, at)) {
    const end = at + sub.length;
    if (at < start) continue;
    // Two units on each side, as a letter may be a surrogate pair.
    if (ENDS_IN_WORD.test(s.slice(Math.max(at - 2, 0), at)) || STARTS_IN_WORD.test(s.slice(end, end + 2))) continue;
    result += s.slice(start, at) + by;
    start = end;
  }
  return result + s.slice(start);
}

const ENDS_IN_WORD = /[\p{L}\p{M}\p{N}_]$/u;
const STARTS_IN_WORD = /^[\p{L}\p{M}\p{N}_]/u;
