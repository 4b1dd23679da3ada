import { checkAtLeast } from "./_check.ts";
import { splitLines } from "./lines.ts";
import { repeat } from "./pad.ts";
import { isEmptyOrWhitespace } from "./predicates.ts";

/** Puts `count` copies of `padding` before every line, empty ones too. Line breaks become LF. */
export function indent(s: string, count: number, padding = " "): string {
  const margin = repeat(padding, count);
  return margin + splitLines(s).join(`\n${margin}`);
}

/** Removes up to `count` copies of `padding` (by default, all) from the start of every line. Line breaks become LF. */
export function unindent(s: string, count: number = Infinity, padding = " "): string {
  if (count !== Infinity) checkAtLeast("count", count, 0);
  return splitLines(s).map((line) => line.slice(marginWidth(line, count, padding))).join("\n");
}

/** How many leading spaces all lines of `s` share, leaving out lines of nothing but whitespace. */
export function indentation(s: string): number {
  let shared = Infinity;
  for (const line of splitLines(s)) if (!isEmptyOrWhitespace(line)) shared = marginWidth(line, shared, " ");
  return shared === Infinity ? 0 : shared;
}

/**
 * Removes up to `count` spaces (by default, those that all lines share) from every line. Line breaks become LF.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { dedent } from "netkit/strutils";
 * assert.equal(dedent("  if ready:\n    go\n"), "if ready:\n  go\n");
 * ```
 */
export function dedent(s: string, count: number = indentation(s)): string {
  return unindent(s, count);
}

function marginWidth(line: string, count: number, padding: string): number {
  let width = 0;
  while (padding !== "" && count-- > 0 && line.startsWith(padding, width)) width += padding.length;
  return width;
}
