import { ValueError } from "../errors.ts";
import { exact, toBigInt } from "./_check.ts";

/** The remainder with the sign of `x`, as `%` and C's `fmod` give it. It is NaN when `y` is 0. */
export function mod(x: number, y: number): number {
  return x % y;
}

/**
 * The remainder with the sign of `x`.
 *
 * @deprecated Use {@link mod}.
 */
export function fmod(x: number, y: number): number {
  return x % y;
}

/**
 * Divides integers, rounding down.
 *
 * @throws {ValueError} If `y` is 0.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { euclDiv, euclMod, floorDiv, floorMod } from "netkit/math";
 * assert.deepEqual([floorDiv(13, -3), floorMod(13, -3)], [-5, -2]);
 * assert.deepEqual([euclDiv(13, -3), euclMod(13, -3)], [-4, 1]);
 * ```
 */
export function floorDiv(x: number, y: number): number;
/** Divides bigints, rounding down. */
export function floorDiv(x: bigint, y: bigint | number): bigint;
export function floorDiv(x: number | bigint, y: number | bigint): number | bigint {
  return quotient(x, y, y < 0, "floorDiv");
}

/**
 * The remainder with the sign of `y`, as Python's `%` gives it, but never -0. Fractions are allowed.
 *
 * @throws {ValueError} If `x` is an integer and `y` is 0.
 */
export function floorMod(x: number, y: number): number;
/** The remainder with the sign of `y`, for bigints. */
export function floorMod(x: bigint, y: bigint | number): bigint;
export function floorMod(x: number | bigint, y: number | bigint): number | bigint {
  return remainder(x, y);
}

/**
 * Divides integers so that the remainder is never negative.
 *
 * @throws {ValueError} If `y` is 0.
 */
export function euclDiv(x: number, y: number): number;
/** Divides bigints so that the remainder is never negative. */
export function euclDiv(x: bigint, y: bigint | number): bigint;
export function euclDiv(x: number | bigint, y: number | bigint): number | bigint {
  return quotient(x, y, false, "euclDiv");
}

/**
 * The remainder that is never negative. Fractions are allowed.
 *
 * @throws {ValueError} If `x` is an integer and `y` is 0.
 */
export function euclMod(x: number, y: number): number;
/** The remainder that is never negative, for bigints. */
export function euclMod(x: bigint, y: bigint | number): bigint;
export function euclMod(x: number | bigint, y: number | bigint): number | bigint {
  return remainder(x, y < 0 ? -y : y);
}

/** The quotient that leaves a remainder of the wanted sign, or none. */
function quotient(x: number | bigint, y: number | bigint, negativeRest: boolean, routine: string): number | bigint {
  if (y === 0 || y === 0n) throw byZero(x);
  const step = (y < 0) === negativeRest ? -1 : 1;
  if (typeof x === "number" && typeof y === "number" && Number.isSafeInteger(x) && Number.isSafeInteger(y)) {
    const rest = x % y;
    return (x - rest) / y + (rest !== 0 && (rest < 0) !== negativeRest ? step : 0);
  }
  const dividend = toBigInt("x", x), divisor = toBigInt("y", y), rest = dividend % divisor;
  const result = dividend / divisor + BigInt(rest !== 0n && (rest < 0n) !== negativeRest ? step : 0);
  return typeof x === "bigint" || typeof y === "bigint" ? result : exact(Number(result), routine, x, y);
}

/** The remainder with the sign of `y`. */
function remainder(x: number | bigint, y: number | bigint): number | bigint {
  if (typeof x === "number" && typeof y === "number") {
    if (y === 0 && Number.isInteger(x)) throw byZero(x);
    const rest = x % y;
    return rest === 0 ? 0 : (rest < 0) === (y < 0) ? rest : rest + y;
  }
  const divisor = toBigInt("y", y);
  if (divisor === 0n) throw byZero(x);
  const rest = toBigInt("x", x) % divisor;
  return rest === 0n || (rest < 0n) === (divisor < 0n) ? rest : rest + divisor;
}

function byZero(x: number | bigint): ValueError {
  return new ValueError("DIVISION_BY_ZERO", `Cannot divide ${x} by zero`);
}
