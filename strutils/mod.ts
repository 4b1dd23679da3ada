/**
 * String routines for where JavaScript's own are lax or missing: strict parsers, C-exact number formatting, splitting
 * with a limit, character sets and edit distance. Indexes and lengths count UTF-16 code units.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { formatSize, parseInt, split } from "netkit/strutils";
 * const [, length] = split("Content-Length: 1536", ": ", 1);
 * assert.equal(formatSize(parseInt(length)), "1.5KiB");
 * ```
 *
 * @module
 */

export * from "./case.ts";
export * from "./char_set.ts";
export * from "./edit_distance.ts";
export * from "./escape.ts";
export * from "./format.ts";
export * from "./format_float.ts";
export * from "./format_int.ts";
export * from "./format_units.ts";
export * from "./indent.ts";
export * from "./lines.ts";
export * from "./multi_replace.ts";
export * from "./pad.ts";
export * from "./parse.ts";
export * from "./parse_radix.ts";
export * from "./predicates.ts";
export * from "./replace.ts";
export * from "./search.ts";
export * from "./split.ts";
export * from "./strip.ts";
export * from "./word_wrap.ts";
