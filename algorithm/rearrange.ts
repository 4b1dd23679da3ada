import { ValueError } from "../errors.ts";
import { checkRange, copy, reverseRange } from "./_sequence.ts";
import type { Copy, Sequence, Slice } from "./types.ts";

/** Sets every element of `a` to `value`. */
export function fill<T>(a: Sequence<T>, value: NoInfer<T>): void;
/**
 * Sets the elements from `first` through `last` to `value`.
 *
 * @throws {IndexError} If the range lies outside `a`, which is then unchanged.
 */
export function fill<T>(a: Sequence<T>, first: number, last: number, value: NoInfer<T>): void;
export function fill<T>(a: Sequence<T>, ...args: [T] | [number, number, T]): void {
  const [first, last, value] = args.length === 1 ? [0, a.length - 1, args[0]] : args;
  checkRange(a, first, last);
  for (let i = first; i <= last; i++) a[i] = value;
}

/**
 * Reverses `a` in place, or only its elements from `first` through `last`.
 *
 * @throws {IndexError} If the range lies outside `a`, which is then unchanged.
 */
export function reverse<T>(a: Sequence<T>, first = 0, last: number = a.length - 1): void {
  checkRange(a, first, last);
  reverseRange(a, first, last);
}

/**
 * Returns the elements of `a`, or only those from `first` through `last`, in reverse.
 *
 * @throws {IndexError} If the range lies outside `a`.
 */
export function reversed<A extends ArrayLike<unknown>>(a: A, first = 0, last: number = a.length - 1): Copy<A> {
  checkRange(a, first, last);
  const result = copy(a, first, last + 1);
  reverseRange(result, 0, result.length - 1);
  return result as Copy<A>;
}

/**
 * Moves every element `dist` places to the left (to the right, if negative), wrapping around. Returns the new index of
 * the first element, or `a.length` if nothing moved.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { rotateLeft } from "netkit/algorithm";
 * const a = [0, 1, 2, 3, 4, 5];
 * assert.equal(rotateLeft(a, [1, 4], 3), 2);
 * assert.deepEqual(a, [0, 4, 1, 2, 3, 5]);
 * ```
 */
export function rotateLeft<T>(a: Sequence<T>, dist: number): number;
/**
 * Rotates only the elements in `slice`. Returns the new index of its first element, or `last + 1` if nothing moved.
 *
 * @throws {IndexError} If `slice` lies outside `a`, which is then unchanged.
 */
export function rotateLeft<T>(a: Sequence<T>, slice: Slice, dist: number): number;
export function rotateLeft<T>(a: Sequence<T>, sliceOrDist: Slice | number, dist?: number): number {
  return rotate(a, sliceOrDist, dist);
}

/** Returns a copy of `a`, rotated as by {@link rotateLeft}. */
export function rotatedLeft<A extends ArrayLike<unknown>>(a: A, dist: number): Copy<A>;
/** Returns a copy of all of `a`, with the elements in `slice` rotated. */
export function rotatedLeft<A extends ArrayLike<unknown>>(a: A, slice: Slice, dist: number): Copy<A>;
export function rotatedLeft<T>(a: ArrayLike<T>, sliceOrDist: Slice | number, dist?: number): ArrayLike<T> {
  const result = copy(a);
  rotate(result, sliceOrDist, dist);
  return result;
}

function rotate<T>(a: Sequence<T>, sliceOrDist: Slice | number, sliceDist = NaN): number {
  const [[first, last], dist] = typeof sliceOrDist === "object"
    ? [sliceOrDist, sliceDist]
    : [[0, a.length - 1], sliceOrDist];
  checkRange(a, first, last);
  if (!Number.isInteger(dist)) throw new ValueError("BAD_ARGUMENT", `Cannot rotate by ${dist}: expected an integer`);
  const length = last - first + 1, shift = length > 0 ? (dist % length + length) % length : 0;
  if (shift > 0) {
    reverseRange(a, first, first + shift - 1);
    reverseRange(a, first + shift, last);
    reverseRange(a, first, last);
  }
  return last + 1 - shift;
}
