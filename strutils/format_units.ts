import { badArgument, toBigInt } from "./_check.ts";
import { checkPrecision, fixed, notFinite, significantDigits, withPoint } from "./_decimal.ts";
import { trimZeros } from "./format_float.ts";

/** The names that {@link formatSize} gives to powers of 1024. */
export const BinaryPrefixMode = {
  /** KiB, MiB, GiB and so on. */
  bpIEC: "bpIEC",
  /** kB, MB, GB and so on. */
  bpColloquial: "bpColloquial",
} as const;
/** One of the ways to name powers of 1024. */
export type BinaryPrefixMode = keyof typeof BinaryPrefixMode;

/** Options for {@link formatSize}. */
export interface FormatSizeOptions {
  /** The decimal point. Default: `"."`. */
  decimalSep?: string;
  /** How units are named. Default: `"bpIEC"`. */
  prefix?: BinaryPrefixMode;
  /** Whether a space stands before the unit. Default: false. */
  includeSpace?: boolean;
}

/**
 * Writes a count of bytes in the largest unit that it fills, cut down to 1/1024 of that unit and rounded to at most
 * three places.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { formatSize } from "netkit/strutils";
 * assert.equal(formatSize(1536), "1.5KiB");
 * assert.equal(formatSize(5_378_934, { prefix: "bpColloquial", includeSpace: true }), "5.129 MB");
 * ```
 */
export function formatSize(bytes: number | bigint, options: FormatSizeOptions = {}): string {
  const { decimalSep = ".", prefix = "bpIEC", includeSpace = false } = options;
  if (!Object.hasOwn(BinaryPrefixMode, prefix)) throw badArgument("prefix", prefix, '"bpIEC" or "bpColloquial"');
  const signed = toBigInt("bytes", bytes), letters = prefix === "bpIEC" ? "KMGTPEZY" : "kMGTPEZY";
  let parts = (signed < 0n ? -signed : signed) << 10n, power = 0; // A part is 1/1024 of the unit.
  for (; parts >= 1n << 20n && power < letters.length; power++) parts >>= 10n;
  const fraction = trimZeros(fixed(Number(parts & 1023n) / 1024, 3, ".")).slice(2);
  const unit = power === 0 ? "B" : letters[power - 1] + (prefix === "bpIEC" ? "iB" : "B");
  return `${signed < 0n ? "-" : ""}${parts >> 10n}${fraction && decimalSep + fraction}${
    includeSpace ? " " : ""
  }${unit}`;
}

/** Options for {@link formatEng}. */
export interface FormatEngOptions {
  /** How many digits follow the point, 0 to 32. Default: 10. */
  precision?: number;
  /** Whether trailing zeros are dropped. Default: true. */
  trim?: boolean;
  /** Whether an SI prefix from `a` to `E` (`u` for micro) stands for the exponent. Default: false. */
  siPrefix?: boolean;
  /** A unit to append, after a space. Default: none. */
  unit?: string;
  /** The decimal point. Default: `"."`. */
  decimalSep?: string;
  /** Whether the space is written even with no prefix and no unit. Default: false. */
  useUnitSpace?: boolean;
}

/**
 * Writes a number in engineering notation: one to three digits before the point, and an exponent that 3 divides.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { formatEng } from "netkit/strutils";
 * assert.equal(formatEng(52731234, { precision: 2 }), "52.73e6");
 * assert.equal(formatEng(4100, { siPrefix: true, unit: "V" }), "4.1 kV");
 * ```
 */
export function formatEng(f: number, options: FormatEngOptions = {}): string {
  const { precision = 10, trim = true, siPrefix = false, unit = "", decimalSep = ".", useUnitSpace = false } = options;
  checkPrecision(precision, 0);
  const suffix = (prefix: string) => prefix || unit || useUnitSpace ? ` ${prefix}${unit}` : "";
  if (!Number.isFinite(f)) return notFinite(f) + suffix("");

  // No double is so close below a power of ten that 20 digits round up to it.
  const x = Math.abs(f), unrounded = significantDigits(x, 20).exponent;
  const { digits, exponent } = significantDigits(x, wholeDigits(unrounded) + precision);
  // If rounding carried, the digits are 100…0 and the point moves.
  const whole = wholeDigits(exponent), power = exponent - whole + 1;
  const text = withPoint(digits.padEnd(whole + precision, "0").slice(0, whole + precision), whole, ".");
  const significand = (f < 0 ? "-" : "") + (trim ? trimZeros(text) : text).replace(".", () => decimalSep);

  if (power === 0) return significand + suffix("");
  const prefix = siPrefix ? "afpnum kMGTPE".charAt(power / 3 + 6) : "";
  return significand + (prefix ? "" : `e${power}`) + suffix(prefix);
}

function wholeDigits(exponent: number): number {
  return exponent - 3 * Math.floor(exponent / 3) + 1;
}
