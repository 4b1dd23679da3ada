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
    const before = (s.codePointAt(at - 2) ?? 0) > 0xffff ? at - 2 : at - 1;
    if (isWordAt(s, before) || isWordAt(s, end)) continue;
    result += s.slice(start, at) + by;
    start = end;
  }
  return result + s.slice(start);
}

function isWordAt(s: string, index: number): boolean {
  // Two units, as a letter may be a surrogate pair.
  return index >= 0 && /^[\p{L}\p{M}\p{N}_]/u.test(s.slice(index, index + 2));
}
