import { badArgument } from "./_check.ts";

/**
 * The value from `min` through `max` that is nearest to `x`. NaN stays NaN.
 *
 * @throws {ValueError} If the bounds are reversed or NaN.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { clamp } from "netkit/math";
 * assert.equal(clamp(10, [1, 5]), 5);
 * assert.deepEqual(clamp([3, 0], [[1, 0], [2, 9]]), [2, 9]);
 * ```
 */
export function clamp(x: number, bounds: readonly [min: number, max: number]): number;
/** Clamps a bigint. */
export function clamp(x: bigint, bounds: readonly [min: bigint, max: bigint]): bigint;
/** Clamps a string, by code unit. */
export function clamp(x: string, bounds: readonly [min: string, max: string]): string;
/** Clamps a tuple, comparing element by element. */
export function clamp<T extends readonly unknown[]>(x: T, bounds: readonly [min: T, max: T]): T;
export function clamp<T>(x: T, bounds: readonly [T, T]): T {
  if (!Array.isArray(bounds) || !(compare(bounds[0], bounds[1]) <= 0)) {
    throw badArgument("bounds", bounds, "[min, max] with min no greater than max");
  }
  const [min, max] = bounds;
  return compare(x, min) < 0 ? min : compare(x, max) > 0 ? max : x;
}

/** NaN when the two have no order. */
function compare<T>(x: T, y: T): number {
  if (!Array.isArray(x) || !Array.isArray(y)) return x < y ? -1 : x > y ? 1 : x <= y ? 0 : NaN;
  for (let i = 0; i < x.length && i < y.length; i++) {
    const order = compare(x[i], y[i]);
    if (order !== 0) return order;
  }
  return x.length - y.length;
}
