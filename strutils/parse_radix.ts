import { ValueError } from "../errors.ts";
import { badArgument, exact, show } from "./_check.ts";

/** An integer type that {@link fromHex}, {@link fromOct} and {@link fromBin} give as a `number`. */
export type IntegerType = "int" | "int8" | "int16" | "int32" | "uint" | "uint8" | "uint16" | "uint32";
/** An integer type that {@link fromHex}, {@link fromOct} and {@link fromBin} give as a `bigint`. */
export type BigIntegerType = "int64" | "uint64";

interface Radix {
  readonly name: string;
  /** The prefix that a numeral may have. */
  readonly prefix: RegExp;
  readonly notDigit: RegExp;
  /** The prefix that `Number` and `BigInt` need. */
  readonly literal: string;
}

const BINARY: Radix = { name: "binary", prefix: /^0b/i, notDigit: /[^01]/, literal: "0b" };
const OCTAL: Radix = { name: "octal", prefix: /^0o/i, notDigit: /[^0-7]/, literal: "0o" };
const HEX: Radix = { name: "hexadecimal", prefix: /^(?:0x|#)/i, notDigit: /[^\da-f]/i, literal: "0x" };

/** Like {@link parseHexInt}, for binary digits after an optional `0b`. */
export function parseBinInt(s: string): number {
  return whole(s, BINARY);
}

/** Like {@link parseHexInt}, for octal digits after an optional `0o`. */
export function parseOctInt(s: string): number {
  return whole(s, OCTAL);
}

/**
 * Reads a whole string of hexadecimal digits, after an optional `0x` or `#`. Underscores are ignored.
 *
 * @throws {ValueError} If `s` holds anything else, or no digit.
 * @throws {OverflowError} Past 2^53 − 1.
 */
export function parseHexInt(s: string): number {
  return whole(s, HEX);
}

/** Like {@link fromHex}, for binary digits after an optional `0b`. */
export function fromBin(s: string, type?: IntegerType): number;
/** Reads the low 64 bits of a binary numeral. */
export function fromBin(s: string, type: BigIntegerType): bigint;
export function fromBin(s: string, type = "int"): number | bigint {
  return lowBits(s, BINARY, type);
}

/** Like {@link fromHex}, for octal digits after an optional `0o`. */
export function fromOct(s: string, type?: IntegerType): number;
/** Reads the low 64 bits of an octal numeral. */
export function fromOct(s: string, type: BigIntegerType): bigint;
export function fromOct(s: string, type = "int"): number | bigint {
  return lowBits(s, OCTAL, type);
}

/**
 * Reads what {@link parseHexInt} reads as the bits of an integer `type`, dropping those that do not fit.
 * `"int"` (the default) and `"uint"` have 64 bits.
 *
 * @throws {OverflowError} If an `"int"` or `"uint"` lies past ±(2^53 − 1).
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { fromHex } from "netkit/strutils";
 * assert.equal(fromHex("0x8df6", "int8"), -10);
 * assert.equal(fromHex("0x8df6", "uint64"), 36342n);
 * ```
 */
export function fromHex(s: string, type?: IntegerType): number;
/** Reads the low 64 bits of a hexadecimal numeral. */
export function fromHex(s: string, type: BigIntegerType): bigint;
export function fromHex(s: string, type = "int"): number | bigint {
  return lowBits(s, HEX, type);
}

function whole(s: string, radix: Radix): number {
  return exact(Number(radix.literal + digitsOf(s, radix)), s);
}

function lowBits(s: string, radix: Radix, type: string): number | bigint {
  const match = /^(u?)int(8|16|32|64)?$/.exec(type);
  if (!match) throw badArgument("an integer type", type, '"int" or "uint", alone or followed by 8, 16, 32 or 64');
  const [, unsigned, size] = match;
  const bits = BigInt(radix.literal + digitsOf(s, radix).slice(-64));
  const value = (unsigned ? BigInt.asUintN : BigInt.asIntN)(Number(size ?? 64), bits);
  return size === "64" ? value : exact(Number(value), s);
}

function digitsOf(s: string, radix: Radix): string {
  const digits = typeof s === "string" ? s.replace(radix.prefix, "").replaceAll("_", "") : "";
  if (digits !== "" && !radix.notDigit.test(digits)) return digits;
  throw new ValueError("BAD_NUMBER", `Cannot parse ${show(s)}: expected ${radix.name} digits`);
}
