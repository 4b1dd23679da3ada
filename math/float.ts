import { exponentOf, scale } from "./_bits.ts";
import { badArgument } from "./_check.ts";
import { MinFloatNormal } from "./constants.ts";

/** The kinds of number that {@link classify} tells apart. */
export const FloatClass = {
  /** Finite, with full precision. */
  fcNormal: "fcNormal",
  /** Not zero, but smaller than {@link MinFloatNormal}. */
  fcSubnormal: "fcSubnormal",
  /** Positive zero. */
  fcZero: "fcZero",
  /** Negative zero. */
  fcNegZero: "fcNegZero",
  /** Not a number. */
  fcNan: "fcNan",
  /** Positive infinity. */
  fcInf: "fcInf",
  /** Negative infinity. */
  fcNegInf: "fcNegInf",
} as const;
/** One of the kinds of number. */
export type FloatClass = keyof typeof FloatClass;

/** Which kind of number `x` is. */
export function classify(x: number): FloatClass {
  if (Number.isNaN(x)) return "fcNan";
  if (x === 0) return signbit(x) ? "fcNegZero" : "fcZero";
  if (!Number.isFinite(x)) return x > 0 ? "fcInf" : "fcNegInf";
  return Math.abs(x) < MinFloatNormal ? "fcSubnormal" : "fcNormal";
}

/** Whether `x` is NaN. */
export function isNaN(x: number): boolean {
  return Number.isNaN(x);
}

/** Whether `x` is negative or -0. NaN has no sign in JavaScript, and counts as positive. */
export function signbit(x: number): boolean {
  return x < 0 || Object.is(x, -0);
}

/** The magnitude of `x` with the {@link signbit} of `y`. */
export function copySign(x: number, y: number): number {
  return signbit(y) ? -Math.abs(x) : Math.abs(x);
}

/** -1 for a negative `x`, 1 for a positive one, and 0 for either zero and NaN. */
export function sgn(x: number): number;
/** -1n, 0n or 1n. */
export function sgn(x: bigint): bigint;
export function sgn(x: number | bigint): number | bigint {
  const sign = x > 0 ? 1 : x < 0 ? -1 : 0;
  return typeof x === "bigint" ? BigInt(sign) : sign;
}

/**
 * Whether `x` and `y` differ by at most `unitsInLastPlace` × `Number.EPSILON` × |x + y|, or by a subnormal amount. With
 * 0 they must be equal. An infinity is close only to itself, and NaN to nothing.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { almostEqual } from "netkit/math";
 * assert.ok(almostEqual(0.1 + 0.2, 0.3));
 * assert.ok(!almostEqual(0.1 + 0.2, 0.3, 0));
 * ```
 */
export function almostEqual(x: number, y: number, unitsInLastPlace = 4): boolean {
  if (!Number.isInteger(unitsInLastPlace) || unitsInLastPlace < 0) {
    throw badArgument("unitsInLastPlace", unitsInLastPlace, "an integer of 0 or more");
  }
  if (x === y) return true;
  const distance = Math.abs(x - y);
  if (unitsInLastPlace === 0 || !Number.isFinite(distance)) return false;
  // Halving first keeps the sum finite.
  return distance < MinFloatNormal || distance <= 2 * Number.EPSILON * Math.abs(x / 2 + y / 2) * unitsInLastPlace;
}

/**
 * Splits `x` into `frac` × 2^`exp`, with |`frac`| from 0.5 up to 1. Zeros, infinities and NaN come back with `exp` 0.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { frexp } from "netkit/math";
 * assert.deepEqual(frexp(5), { frac: 0.625, exp: 3 });
 * ```
 */
export function frexp(x: number): { frac: number; exp: number } {
  if (x === 0 || !Number.isFinite(x)) return { frac: x, exp: 0 };
  const exp = exponentOf(x) + 1;
  return { frac: scale(x, -exp), exp };
}

/** Splits `x` into its whole part and its fraction, both with the sign of `x`. */
export function splitDecimal(x: number): { intpart: number; floatpart: number } {
  return { intpart: Math.trunc(x), floatpart: Math.abs(x) === Infinity ? copySign(0, x) : x % 1 };
}
