import { isBigArray } from "./_arrays.ts";
import { exact, toBigInt, unbounded } from "./_check.ts";

/** The greatest common divisor, never negative. Fractions are allowed: `gcd(13.5, 9)` is 4.5. */
export function gcd(x: number, y: number): number;
/** The greatest common divisor of two bigints. */
export function gcd(x: bigint, y: bigint | number): bigint;
/** The greatest common divisor of all `values`; 0 if there are none. */
export function gcd(values: ArrayLike<number>): number;
/** The greatest common divisor of a list of bigints. */
export function gcd(values: ArrayLike<bigint>): bigint;
export function gcd(x: number | bigint | ArrayLike<number | bigint>, y: number | bigint = NaN): number | bigint {
  const values = typeof x === "object" ? Array.from(x) : [x, y];
  if (!isBigArray(x) && allNumbers(values)) return values.reduce(numberGcd, 0);
  return values.map((value) => toBigInt("an operand", value)).reduce(bigGcd, 0n);
}

/**
 * The least common multiple, never negative; 0 if either is 0.
 *
 * @throws {OverflowError} If that of integers is past 2^53 − 1.
 */
export function lcm(x: number, y: number): number;
/** The least common multiple of two bigints. */
export function lcm(x: bigint, y: bigint | number): bigint;
/** The least common multiple of all `values`; 1 if there are none. */
export function lcm(values: ArrayLike<number>): number;
/** The least common multiple of a list of bigints. */
export function lcm(values: ArrayLike<bigint>): bigint;
export function lcm(x: number | bigint | ArrayLike<number | bigint>, y: number | bigint = NaN): number | bigint {
  const values = typeof x === "object" ? Array.from(x) : [x, y];
  if (!isBigArray(x) && allNumbers(values)) {
    if (values.includes(0)) return 0;
    return values.length === 0 ? 1 : Math.abs(values.reduce(numberLcm));
  }
  const bigs = values.map((value) => toBigInt("an operand", value));
  return bigs.includes(0n)
    ? 0n
    : unbounded("lcm", () => bigs.reduce((a, b) => a / bigGcd(a, b) * (b < 0n ? -b : b), 1n));
}

function numberGcd(x: number, y: number): number {
  if (!Number.isFinite(x) || !Number.isFinite(y)) return NaN;
  while (y !== 0) {
    const rest = x % y;
    x = y;
    y = rest;
  }
  return Math.abs(x);
}

function numberLcm(x: number, y: number): number {
  const result = x / numberGcd(x, y) * y;
  return Number.isInteger(x) && Number.isInteger(y) ? exact(result, "lcm", x, y) : result;
}

function bigGcd(x: bigint, y: bigint): bigint {
  while (y !== 0n) [x, y] = [y, x % y];
  return x < 0n ? -x : x;
}

function allNumbers(values: (number | bigint)[]): values is number[] {
  return values.every((value) => typeof value === "number");
}
