import { badArgument } from "./_check.ts";

/** The largest integer that is not above `x`. */
export function floor(x: number): number {
  return Math.floor(x);
}

/** The smallest integer that is not below `x`. */
export function ceil(x: number): number {
  return Math.ceil(x);
}

/** `x` without its fraction. */
export function trunc(x: number): number {
  return Math.trunc(x);
}

/**
 * Rounds to `places` decimal places (to tens, hundreds and so on if negative), with halves away from zero. What is
 * rounded is the double nearest to x × 10^places, so 1.005, which is stored as a little less, goes down to 1.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { round } from "netkit/math";
 * assert.equal(round(-2.5), -3);
 * assert.equal(round(54.346, 2), 54.35);
 * assert.equal(round(537.345, -1), 540);
 * ```
 */
export function round(x: number, places = 0): number {
  if (!Number.isInteger(places)) throw badArgument("places", places, "an integer");
  const size = Math.abs(x);
  if (places === 0 || !Number.isFinite(x)) return Math.sign(x) * Math.round(size);
  // Past 400 places nothing changes, and 10^400 is applied in two steps since it does not fit.
  const count = Math.min(Math.abs(places), 400), first = Math.min(count, 300);
  const near = Number(`1e${first}`), far = Number(`1e${count - first}`);
  const scaled = places > 0 ? size * near * far : size / near / far;
  if (scaled >= 2 ** 53) return x;
  const whole = Math.round(scaled);
  // Powers of ten are exact only up to 10^22.
  if (count > 22) return Math.sign(x) * Number(`${whole}e${places > 0 ? -count : count}`);
  return Math.sign(x) * (places > 0 ? whole / near : whole * near);
}
