import { badArgument, checkAtLeast, checkChar, overflow, toBigInt } from "./_check.ts";
import { align } from "./pad.ts";

/** Writes an integer in decimal with at least `minchars` digits, the sign not counted: -5 and 3 give `"-005"`. */
export function intToStr(x: number | bigint, minchars = 1): string {
  checkAtLeast("minchars", minchars, 1);
  const value = toBigInt("x", x);
  return value < 0n ? `-${align(String(-value), minchars, "0")}` : align(String(value), minchars, "0");
}

/** Writes the low `len` bits of an integer, in two's complement. */
export function toBin(x: number | bigint, len: number): string {
  return lowDigits(x, len, 1);
}

/** Writes the low `len` octal digits of an integer, in two's complement. */
export function toOct(x: number | bigint, len: number): string {
  return lowDigits(x, len, 3);
}

/**
 * Writes the low `len` hexadecimal digits of an integer, in two's complement and upper case.
 *
 * @throws {OverflowError} If `len` is left out, which gives 16 digits, and `x` needs more than 64 bits.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { toHex } from "netkit/strutils";
 * assert.equal(toHex(-8, 6), "FFFFF8");
 * assert.equal(toHex(Uint8Array.of(0, 171)), "00AB");
 * ```
 */
export function toHex(x: number | bigint, len?: number): string;
/**
 * Writes two upper-case hexadecimal digits for each byte.
 *
 * @throws {ValueError} If a string holds a unit past 0xFF.
 */
export function toHex(bytes: string | Uint8Array): string;
export function toHex(x: number | bigint | string | Uint8Array, len?: number): string {
  if (typeof x === "string" || ArrayBuffer.isView(x)) return bytesToHex(x);
  const value = toBigInt("x", x);
  if (len === undefined && (value < -(1n << 63n) || value >= 1n << 64n)) throw overflow(String(value), "64 bits");
  return lowDigits(value, len ?? 16, 4).toUpperCase();
}

function bytesToHex(bytes: string | Uint8Array): string {
  const digits = "0123456789ABCDEF", ascii = new Uint8Array(bytes.length * 2);
  for (let i = 0; i < bytes.length; i++) {
    const byte = typeof bytes === "string" ? bytes.charCodeAt(i) : bytes[i];
    if (byte !== (byte & 0xff)) throw badArgument("a byte", bytes[i], "a code of 0 to 0xFF");
    ascii[2 * i] = digits.charCodeAt(byte >> 4);
    ascii[2 * i + 1] = digits.charCodeAt(byte & 15);
  }
  return new TextDecoder().decode(ascii);
}

/** Writes the code of a character up to 0xFF as three octal digits: `"A"` gives `"101"`. */
export function toOctal(c: string): string {
  checkChar("c", c);
  if (c > "\xff") throw badArgument("a byte", c, "a code of 0 to 0xFF");
  return c.charCodeAt(0).toString(8).padStart(3, "0");
}

function lowDigits(x: number | bigint, len: number, bitsPerDigit: number): string {
  checkAtLeast("len", len, 1);
  const value = toBigInt("x", x), radix = 1 << bitsPerDigit;
  if (value >= 0n) return align(value.toString(radix).slice(-len), len, "0");
  // Past the digits of its magnitude a negative number is all ones, which padding gives more cheaply than a bigint.
  const needed = Math.min(len, value.toString(radix).length);
  const digits = BigInt.asUintN(needed * bitsPerDigit, value).toString(radix).padStart(needed, "0");
  return align(digits, len, (radix - 1).toString(radix));
}

/**
 * Puts `sep` between groups of `digits` characters, counted from the right. A leading sign or symbol is not counted.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { insertSep } from "netkit/strutils";
 * assert.equal(insertSep("-100000", ","), "-100,000");
 * ```
 */
export function insertSep(s: string, sep = "_", digits = 3): string {
  checkAtLeast("digits", digits, 1);
  const start = s.search(/[\dA-Za-z]/);
  if (start < 0) return s;
  let end = start + ((s.length - start) % digits || digits);
  const groups = [s.slice(0, end)];
  for (; end < s.length; end += digits) groups.push(s.slice(end, end + digits));
  return groups.join(sep);
}
