import { checkAtLeast } from "./_check.ts";
import { type CharSet, Whitespace } from "./char_set.ts";
import { tokenize } from "./split.ts";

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
  let column = 0, gap = "";
  for (const { token, isSep } of tokenize(s, seps)) {
    if (isSep) {
      gap = token;
      continue;
    }
    const firstBreak = gap.search(/[\r\n]/);
    if (firstBreak >= 0) {
      const lineStart = Math.max(gap.lastIndexOf("\n"), gap.lastIndexOf("\r")) + 1;
      parts.push(gap.slice(firstBreak, lineStart));
      gap = gap.slice(lineStart);
      column = 0;
    }
    const mustCut = splitLongWords && token.length > maxLineWidth;
    if (column + gap.length + (mustCut ? characterWidth(token, 0) : token.length) <= maxLineWidth) {
      parts.push(gap);
      column += gap.length;
    } else if (column > 0) {
      parts.push(newLine);
      column = 0;
    }
    let start = 0;
    while (mustCut && column + token.length - start > maxLineWidth) {
      let end = start + maxLineWidth - column;
      if (characterWidth(token, end - 1) === 2) end += end - 1 > start ? -1 : 1;
      if (end === token.length) break;
      parts.push(token.slice(start, end), newLine);
      start = end;
      column = 0;
    }
    parts.push(token.slice(start));
    column += token.length - start;
  }
  return parts.join("");
}

function characterWidth(s: string, index: number): number {
  return (s.codePointAt(index) ?? 0) > 0xffff ? 2 : 1;
}
