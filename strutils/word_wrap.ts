import { checkAtLeast } from "./_check.ts";
import { runEnd } from "./_scan.ts";
import { type CharSet, Whitespace } from "./char_set.ts";

/**
 * Breaks `s` into lines of at most `maxLineWidth` units, by putting `newLine` in place of a run of `seps`. A word too
 * long for any line is cut, never inside a surrogate pair, unless `splitLongWords` is false. Line breaks between words
 * are kept, and separators at the end of a line or of `s` are dropped.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { wordWrap } from "netkit/strutils";
 * assert.equal(wordWrap("one two three four", 9), "one two\nthree\nfour");
 * assert.equal(wordWrap("abcdefghij", 4), "abcd\nefgh\nij");
 * ```
 */
export function wordWrap(
  s: string,
  maxLineWidth = 80,
  splitLongWords = true,
  seps: CharSet = Whitespace,
  newLine = "\n",
): string {
  checkAtLeast("maxLineWidth", maxLineWidth, 1);
  const parts: string[] = [];
  // Text is copied in stretches: all before `copied` is dealt with, and the current line begins at `lineStart`.
  let copied = 0, lineStart = 0, end = 0;
  const substitute = (from: number, to: number, by: string) => {
    parts.push(s.slice(copied, from) + by);
    copied = to;
  };
  for (let start; (start = runEnd(s, end, seps, true)) < s.length;) {
    let gap = end;
    for (let i = end; i < start; i++) {
      if (s[i] !== "\n" && s[i] !== "\r") continue;
      if (gap < i && gap === end) substitute(gap, i, "");
      lineStart = gap = i + 1;
    }
    end = runEnd(s, start, seps, false);
    const mustCut = splitLongWords && end - start > maxLineWidth;
    if ((mustCut ? start + characterWidth(s, start) : end) - lineStart > maxLineWidth) {
      substitute(gap, start, gap > lineStart ? newLine : "");
      lineStart = start;
    }
    while (mustCut && end - lineStart > maxLineWidth) {
      let cut = lineStart + maxLineWidth;
      if (characterWidth(s, cut - 1) === 2) cut += maxLineWidth > 1 ? -1 : 1;
      if (cut >= end) break;
      substitute(cut, cut, newLine);
      lineStart = cut;
    }
  }
  return parts.join("") + s.slice(copied, end);
}

function characterWidth(s: string, index: number): number {
  return (s.codePointAt(index) ?? 0) > 0xffff ? 2 : 1;
}
