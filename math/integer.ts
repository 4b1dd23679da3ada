import { badArgument, checkInteger, checkNatural, exact, toBigInt, unbounded } from "./_check.ts";
import { pow } from "./powers.ts";

/**
 * The factorial.
 *
 * @throws {ValueError} If `n` is negative.
 * @throws {OverflowError} From 19 up: pass a bigint.
 */
export function fac(n: number): number;
/** The factorial of a bigint. */
export function fac(n: bigint): bigint;
export function fac(n: number | bigint): number | bigint {
  checkNatural("n", n);
  if (typeof n === "bigint") return unbounded("fac", () => rangeProduct(1n, n));
  let result = 1;
  for (let factor = 2; factor <= n && result < Infinity; factor++) result *= factor;
  return exact(result, "fac", n);
}

/**
 * How many ways there are to choose `k` of `n` things: 0 if `k` is above `n`, and 1 for any negative `n`.
 *
 * @throws {ValueError} If `k` is negative.
 * @throws {OverflowError} Past 2^53 − 1: pass a bigint.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { binom } from "netkit/math";
 * assert.equal(binom(6, 2), 15);
 * assert.throws(() => binom(60, 30), { name: "OverflowError" });
 * assert.equal(binom(60n, 30n), 118264581564861424n);
 * ```
 */
export function binom(n: number, k: number): number;
/** The binomial coefficient of bigints. */
export function binom(n: bigint, k: bigint | number): bigint;
export function binom(n: number | bigint, k: number | bigint): number | bigint {
  checkNatural("k", k);
  const total = toBigInt("n", n), left = total - BigInt(k), fewer = left < k ? left : BigInt(k);
  const choose = () =>
    total < 0n ? 1n : left < 0n ? 0n : rangeProduct(total - fewer + 1n, total) / rangeProduct(1n, fewer);
  if (typeof n === "bigint" || typeof k === "bigint") return unbounded("binom", choose);
  // The result is at least 2^fewer.
  return exact(fewer > 53n ? Infinity : Number(choose()), "binom", n, k);
}

/** Multiplies by halves, as bigints of like size multiply much faster than a large one by many small ones. */
function rangeProduct(first: bigint, last: bigint): bigint {
  // No engine holds 2^30 bits, and finding that out by multiplying would take hours.
  if (last - first > 1n << 26n) throw new RangeError("Too many factors");
  if (last <= first) return last < first ? 1n : first;
  const middle = (first + last) >> 1n;
  return rangeProduct(first, middle) * rangeProduct(middle + 1n, last);
}

/**
 * `x` to a whole power `n` of 0 or more. For a safe integer `x` the result is exact; for another it is `pow(x, n)`.
 *
 * @throws {ValueError} If `n` is negative or a fraction.
 * @throws {OverflowError} If the power of a safe integer is past ±(2^53 − 1).
 */
export function powInt(x: number, n: number): number;
/** A bigint to a whole power. */
export function powInt(x: bigint, n: bigint | number): bigint;
export function powInt(x: number | bigint, n: number | bigint): number | bigint {
  checkNatural("the exponent", n);
  if (typeof x === "bigint") {
    // Engines refuse a huge exponent even where the result is small.
    const exponent = x >= -1n && x <= 1n && n > 2 ? 2n - BigInt(n) % 2n : BigInt(n);
    return unbounded("powInt", () => x ** exponent);
  }
  if (!Number.isSafeInteger(x)) return pow(x, Number(n));
  let result = 1;
  for (let bits = Number(n), square = x; bits > 0; bits = Math.floor(bits / 2), square *= square) {
    if (bits % 2 === 1) result *= square;
  }
  return exact(result, "powInt", x, n);
}

/** Whether the integer `x` is 1, 2, 4, 8 and so on. */
export function isPowerOfTwo(x: number | bigint): boolean {
  const value = toBigInt("x", x);
  return value > 0n && (value & (value - 1n)) === 0n;
}

/**
 * The smallest of 1, 2, 4, 8 and so on that is not below the integer `x`.
 *
 * @throws {OverflowError} Past 2^52.
 */
export function nextPowerOfTwo(x: number): number;
/** The smallest power of two that is not below a bigint. */
export function nextPowerOfTwo(x: bigint): bigint;
export function nextPowerOfTwo(x: number | bigint): number | bigint {
  checkInteger("x", x);
  if (typeof x === "bigint") return x <= 1n ? 1n : 1n << BigInt((x - 1n).toString(2).length);
  let power = 1;
  while (power < x) power *= 2;
  return exact(power, "nextPowerOfTwo", x);
}

/**
 * How many bits are set in a 32-bit integer, signed or not.
 *
 * @deprecated Nim moved it to its `bitops` module.
 */
export function countBits32(n: number): number;
/**
 * How many bits are set in a bigint of 32 bits.
 *
 * @deprecated Nim moved it to its `bitops` module.
 */
export function countBits32(n: bigint): bigint;
export function countBits32(n: number | bigint): number | bigint {
  checkInteger("n", n);
  if (n < -0x8000_0000 || n > 0xffff_ffff) throw badArgument("n", n, "an integer of 32 bits");
  let count = 0;
  for (let bits = Number(n) | 0; bits !== 0; bits &= bits - 1) count++;
  return typeof n === "bigint" ? BigInt(count) : count;
}
