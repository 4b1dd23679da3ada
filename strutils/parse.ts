import { ValueError } from "../errors.ts";
import { exact, overflow, show } from "./_check.ts";
import { nimIdentNormalize } from "./case.ts";

const SIGNED = /^[+-]?\d[\d_]*$/;
const UNSIGNED = /^\+?\d[\d_]*$/;
const FLOAT = /^[+-]?(?:\d[\d_]*(?:\.[\d_]*)?|\.\d[\d_]*)(?:e[+-]?\d[\d_]*)?$/i;
const STRAY_UNDERSCORE = /_(?![\d_])|\._/;

/**
 * Reads a whole string as a decimal integer: an optional sign, then digits, with any underscores between them.
 *
 * @throws {ValueError} If `s` holds anything else, even a space.
 * @throws {OverflowError} Past ±(2^53 − 1).
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { parseInt } from "netkit/strutils";
 * assert.equal(parseInt("-1_000"), -1000);
 * assert.throws(() => parseInt("12px"), { name: "ValueError", message: /"12px"/ });
 * ```
 */
export function parseInt(s: string): number {
  return exact(Number(numeral(s, SIGNED, "a decimal integer")), s);
}

/** Like {@link parseInt}, but a minus sign is a `ValueError`. */
export function parseUInt(s: string): number {
  return exact(Number(numeral(s, UNSIGNED, "an unsigned decimal integer")), s);
}

/** Like {@link parseInt}, for the range of a signed 64-bit integer. */
export function parseBiggestInt(s: string): bigint {
  const value = upTo64Bits(numeral(s, SIGNED, "a decimal integer"));
  if (value !== BigInt.asIntN(64, value)) throw overflow(s, "-2^63 to 2^63 - 1");
  return value;
}

/** Like {@link parseUInt}, for the range of an unsigned 64-bit integer. */
export function parseBiggestUInt(s: string): bigint {
  const value = upTo64Bits(numeral(s, UNSIGNED, "an unsigned decimal integer"));
  if (value !== BigInt.asUintN(64, value)) throw overflow(s, "0 to 2^64 - 1");
  return value;
}

/** `BigInt` takes more than linear time, so a numeral that is plainly too large is read as 2^64. */
function upTo64Bits(text: string): bigint {
  return Math.abs(Number(text)) > 1e20 ? 1n << 64n : BigInt(text.replace(/^([+-]?)0+(?=\d)/, "$1"));
}

/**
 * Reads a whole string as a decimal number, correctly rounded, or as `nan` or `inf` in any letter case. It may have a
 * sign, an exponent and underscores between digits.
 *
 * @throws {ValueError} If `s` holds anything else, even a space.
 */
export function parseFloat(s: string): number {
  if (/^[+-]?nan$/i.test(s)) return NaN;
  if (/^[+-]?inf$/i.test(s)) return s[0] === "-" ? -Infinity : Infinity;
  return Number(numeral(s, FLOAT, "a decimal number, nan or inf"));
}

/** Checks `s` and returns it without underscores. */
function numeral(s: string, shape: RegExp, expected: string): string {
  if (typeof s === "string" && shape.test(s)) {
    if (!s.includes("_")) return s;
    if (!STRAY_UNDERSCORE.test(s)) return s.replaceAll("_", "");
  }
  throw new ValueError("BAD_NUMBER", `Cannot parse ${show(s)}: expected ${expected}`);
}

/**
 * Reads `y`, `yes`, `true`, `1` or `on` as true, and `n`, `no`, `false`, `0` or `off` as false.
 *
 * @throws {ValueError} For anything else.
 */
export function parseBool(s: string): boolean {
  if (/^(?:y|yes|true|1|on)$/.test(s)) return true;
  if (/^(?:n|no|false|0|off)$/.test(s)) return false;
  throw new ValueError("BAD_BOOL", `Cannot parse ${show(s)}: expected y, yes, true, 1, on, n, no, false, 0 or off`);
}

/**
 * Picks the value that `s` spells, from a list or from an object's values. After the first character, ASCII letter case
 * and underscores do not matter.
 *
 * @throws {ValueError} If none matches and there is no `fallback`.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { FloatFormatMode, parseEnum } from "netkit/strutils";
 * assert.equal(parseEnum("ff_decimal", FloatFormatMode), "ffDecimal");
 * assert.equal(parseEnum("blue", ["red", "green"], "red"), "red");
 * ```
 */
export function parseEnum<const T extends string>(
  s: string,
  values: readonly T[] | Readonly<Record<string, T>>,
  fallback?: NoInfer<T>,
): T {
  const list: T[] = Object.values(values), wanted = nimIdentNormalize(s);
  const found = list.find((value) => value === s) ?? list.find((value) => nimIdentNormalize(value) === wanted) ??
    fallback;
  if (found !== undefined) return found;
  throw new ValueError("BAD_ENUM", `Cannot parse ${show(s)}: expected one of ${list.map(show).join(", ")}`);
}
