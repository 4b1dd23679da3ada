import { OverflowError } from "../errors.ts";
import { holdsBigInts } from "./_arrays.ts";

/** Adds the elements from left to right, in floating point; 0 if there are none. */
export function sum(x: ArrayLike<number>): number;
/** Adds bigints. An empty plain array cannot show its type, and gives the number 0. */
export function sum(x: ArrayLike<bigint>): bigint;
export function sum(x: ArrayLike<number> | ArrayLike<bigint>): number | bigint {
  if (holdsBigInts(x)) return Array.from(x).reduce((a, b) => a + b, 0n);
  let total = 0;
  for (let i = 0; i < x.length; i++) total += x[i];
  return total;
}

/** Multiplies the elements from left to right, in floating point; 1 if there are none. */
export function prod(x: ArrayLike<number>): number;
/** Multiplies bigints. An empty plain array cannot show its type, and gives the number 1. */
export function prod(x: ArrayLike<bigint>): bigint;
export function prod(x: ArrayLike<number> | ArrayLike<bigint>): number | bigint {
  if (holdsBigInts(x)) return Array.from(x).reduce((a, b) => a * b, 1n);
  let total = 1;
  for (let i = 0; i < x.length; i++) total *= x[i];
  return total;
}

/**
 * Returns the running totals of `x`, in an array of the same kind.
 *
 * @throws {OverflowError} If a total does not fit in a typed array of integers.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { cumsummed } from "netkit/math";
 * assert.deepEqual(cumsummed([1, 2, 3, 4]), [1, 3, 6, 10]);
 * assert.throws(() => cumsummed(Uint8Array.of(200, 100)), { name: "OverflowError" });
 * ```
 */
export function cumsummed<A extends ArrayBufferView & ArrayLike<number | bigint>>(x: A): A;
/** Returns the running totals of numbers. */
export function cumsummed(x: ArrayLike<number>): number[];
/** Returns the running totals of bigints. */
export function cumsummed(x: ArrayLike<bigint>): bigint[];
export function cumsummed(x: ArrayLike<number> | ArrayLike<bigint>): ArrayLike<number | bigint> {
  return runningTotals(x);
}

/**
 * Replaces each element of `x` with the total up to and including it.
 *
 * @throws {OverflowError} If a total does not fit in a typed array of integers, which is then unchanged.
 */
export function cumsum(x: number[] | bigint[] | (ArrayBufferView & ArrayLike<number | bigint>)): void;
/** The implementation, which writes to `x` by index. */
export function cumsum(x: { length: number; [index: number]: number | bigint }): void {
  const totals = runningTotals(x);
  for (let i = 0; i < totals.length; i++) x[i] = totals[i];
}

function runningTotals(x: ArrayLike<number | bigint>): ArrayLike<number | bigint> {
  const isTyped = ArrayBuffer.isView(x), wraps = isTyped && !Object.prototype.toString.call(x).includes("Float");
  // Not `x.slice`, which on Node's byte buffers shares memory. Every typed array has this one method.
  const totals: (number | bigint)[] = Reflect.apply((isTyped ? Uint8Array : Array).prototype.slice, x, []);
  let total = totals[0];
  for (let i = 1; i < totals.length; i++) {
    const item = totals[i];
    totals[i] = total = typeof total === "bigint" ? total + BigInt(item) : total + Number(item);
    if (wraps && totals[i] !== total) {
      throw new OverflowError("INTEGER_OVERFLOW", `Cannot hold the total ${total} at index ${i}: use a wider array`);
    }
  }
  return totals;
}
