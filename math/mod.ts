/**
 * Integer routines that are exact or throw, the special functions that `Math` lacks, statistics, and a seedable random
 * generator. Angles are in radians.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { fac, floorMod, gamma } from "netkit/math";
 * assert.equal(floorMod(-1, 7), 6);
 * assert.equal(gamma(6), fac(5));
 * assert.throws(() => fac(19), { name: "OverflowError" });
 * ```
 *
 * @module
 */

export * from "./clamp.ts";
export * from "./constants.ts";
export * from "./division.ts";
export * from "./divisors.ts";
export * from "./erf.ts";
export * from "./float.ts";
export * from "./gamma.ts";
export * from "./hyperbolic.ts";
export * from "./integer.ts";
export * from "./powers.ts";
export * from "./random.ts";
export * from "./rounding.ts";
export * from "./statistics.ts";
export * from "./sums.ts";
export * from "./trigonometry.ts";
