import { badArgument } from "./_check.ts";
import { checkPrecision, fixed, notFinite, type Scientific, significantDigits, withPoint } from "./_decimal.ts";

/** The notations of {@link formatFloat}. */
export const FloatFormatMode = {
  /** C's `%#g`: `precision` significant digits, with an exponent only for a very large or small number. */
  ffDefault: "ffDefault",
  /** C's `%f`: `precision` digits after the point, and never an exponent. */
  ffDecimal: "ffDecimal",
  /** C's `%e`: one digit, `precision` more after the point, and an exponent. */
  ffScientific: "ffScientific",
} as const;
/** One of the notations of {@link formatFloat}. */
export type FloatFormatMode = keyof typeof FloatFormatMode;

/**
 * Writes a number as C's `printf` does, from its exact value and with ties to even, but never with a bare point.
 * `precision` is 0 to 32, or -1 for plain `%g`, `%f` and `%e`: a precision of 6, and no trailing zeros in `ffDefault`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { formatFloat } from "netkit/strutils";
 * assert.equal(formatFloat(123.456), "123.4560000000000");
 * assert.equal(formatFloat(0.125, "ffDecimal", 2), "0.12");
 * assert.equal(formatFloat(123.456, "ffScientific", 2, ","), "1,23e+02");
 * ```
 */
export function formatFloat(
  f: number,
  format: FloatFormatMode = "ffDefault",
  precision = 16,
  decimalSep = ".",
): string {
  if (!Object.hasOwn(FloatFormatMode, format)) {
    throw badArgument("format", format, '"ffDefault", "ffDecimal" or "ffScientific"');
  }
  checkPrecision(precision, -1);
  if (!Number.isFinite(f)) return notFinite(f);
  const sign = f < 0 || Object.is(f, -0) ? "-" : "", x = Math.abs(f), count = precision < 0 ? 6 : precision;
  if (format === "ffDecimal") return sign + fixed(x, count, decimalSep);
  if (format === "ffScientific") return sign + scientific(significantDigits(x, count + 1), decimalSep);
  const text = general(significantDigits(x, count || 1));
  return sign + (precision < 0 ? trimZeros(text) : text).replace(".", () => decimalSep);
}

/** The same as {@link formatFloat}: JavaScript has one floating-point type. */
export function formatBiggestFloat(
  f: number,
  format: FloatFormatMode = "ffDefault",
  precision = 16,
  decimalSep = ".",
): string {
  return formatFloat(f, format, precision, decimalSep);
}

function scientific({ digits, exponent }: Scientific, point: string): string {
  return `${withPoint(digits, 1, point)}e${exponent < 0 ? "-" : "+"}${String(Math.abs(exponent)).padStart(2, "0")}`;
}

function general(rounded: Scientific): string {
  const { digits, exponent } = rounded;
  if (exponent < -4 || exponent >= digits.length) return scientific(rounded, ".");
  return exponent < 0 ? `0.${"0".repeat(-exponent - 1)}${digits}` : withPoint(digits, exponent + 1, ".");
}

/** Drops the zeros that end the fraction of a formatted number, then a bare point: `"1.50e+03"` gives `"1.5e+03"`. */
export function trimZeros(x: string, decimalSep = "."): string {
  const point = x.indexOf(decimalSep);
  if (point < 0 || decimalSep === "") return x;
  const start = point + decimalSep.length;
  let end = start, kept = point;
  for (; x[end] >= "0" && x[end] <= "9"; end++) if (x[end] !== "0") kept = end + 1;
  // ".00" has no other digit to stand for it.
  const isBare = kept === point && end > start && !/\d/.test(x.charAt(point - 1));
  return x.slice(0, kept) + (isBare ? "0" : "") + x.slice(end);
}
