import { checkInteger } from "./_check.ts";
import { BackwardNeedle, Needle, SHORT_NEEDLE } from "./_needle.ts";
import { runEnd } from "./_scan.ts";
import { type CharSet, Whitespace } from "./char_set.ts";

/** A run of separators, or of other characters, from {@link tokenize}. */
export interface Token {
  /** The text of the run. */
  token: string;
  /** Whether it is made of separators. */
  isSep: boolean;
}

/**
 * Cuts `s` at each `sep` (or member of it, for a set), at most `maxsplit` times unless that is negative. The last piece
 * holds the rest. An empty `sep` cuts nowhere.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { charSet, split } from "netkit/strutils";
 * assert.deepEqual(split("key=a=b", "=", 1), ["key", "a=b"]);
 * assert.deepEqual(split("a,b;;c", charSet(",;")), ["a", "b", "", "c"]);
 * ```
 */
export function split(s: string, sep: string | CharSet = Whitespace, maxsplit = -1): string[] {
  if (maxsplit === -1 && typeof sep === "string" && sep !== "" && sep.length <= SHORT_NEEDLE) return s.split(sep);
  return [...splitIter(s, sep, maxsplit)];
}

/** Yields the pieces of {@link split}, lazily. */
export function* splitIter(s: string, sep: string | CharSet = Whitespace, maxsplit = -1): IterableIterator<string> {
  let start = 0, cuts = cutLimit(maxsplit);
  if (typeof sep !== "string") {
    for (let at; cuts-- > 0 && (at = runEnd(s, start, sep, false)) < s.length; start = at + 1) yield s.slice(start, at);
  } else if (sep !== "") {
    const needle = new Needle(sep);
    for (let at; cuts-- > 0 && (at = needle.first(s, start)) >= 0; start = at + sep.length) yield s.slice(start, at);
  }
  yield s.slice(start);
}

/**
 * Like {@link split}, but cuts from the right. The pieces are in the order of `s`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { rsplit } from "netkit/strutils";
 * assert.deepEqual(rsplit("[::1]:8080", ":", 1), ["[::1]", "8080"]);
 * ```
 */
export function rsplit(s: string, sep: string | CharSet = Whitespace, maxsplit = -1): string[] {
  return [...rsplitIter(s, sep, maxsplit)].reverse();
}

/** Yields the pieces of {@link rsplit}, lazily and from the last to the first. */
export function* rsplitIter(s: string, sep: string | CharSet = Whitespace, maxsplit = -1): IterableIterator<string> {
  let end = s.length, cuts = cutLimit(maxsplit);
  if (typeof sep !== "string") {
    for (let at = end - 1; cuts > 0 && at >= 0; at--) {
      if (!sep.hasCode(s.charCodeAt(at))) continue;
      yield s.slice(at + 1, end);
      end = at;
      cuts--;
    }
  } else if (sep !== "") {
    const needle = new BackwardNeedle(sep);
    for (let at; cuts-- > 0 && (at = needle.last(s, end)) >= 0; end = at) yield s.slice(at + sep.length, end);
  }
  yield s.slice(0, end);
}

/** The words of `s` between runs of ASCII whitespace, never empty. After `maxsplit` cuts the rest is one piece. */
export function splitWhitespace(s: string, maxsplit = -1): string[] {
  return maxsplit === -1 ? s.match(/[^ \t-\r]+/g) ?? [] : [...splitWhitespaceIter(s, maxsplit)];
}

/** Yields the pieces of {@link splitWhitespace}, lazily. */
export function* splitWhitespaceIter(s: string, maxsplit = -1): IterableIterator<string> {
  let cuts = cutLimit(maxsplit);
  for (let start, end = 0; (start = runEnd(s, end, Whitespace, true)) < s.length;) {
    end = cuts-- > 0 ? runEnd(s, start, Whitespace, false) : s.length;
    yield s.slice(start, end);
  }
}

/**
 * Lazily yields the runs of separators and the runs between them. Joined, they give `s` back.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { tokenize } from "netkit/strutils";
 * assert.deepEqual([...tokenize("  go")], [{ token: "  ", isSep: true }, { token: "go", isSep: false }]);
 * ```
 */
export function* tokenize(s: string, seps: CharSet = Whitespace): IterableIterator<Token> {
  for (let start = 0; start < s.length;) {
    const isSep = seps.hasCode(s.charCodeAt(start)), end = runEnd(s, start, seps, isSep);
    yield { token: s.slice(start, end), isSep };
    start = end;
  }
}

function cutLimit(maxsplit: number): number {
  if (maxsplit !== Infinity) checkInteger("maxsplit", maxsplit);
  return maxsplit < 0 ? Infinity : maxsplit;
}
