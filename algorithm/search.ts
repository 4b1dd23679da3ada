import { compareAny } from "./_order.ts";
import type { Comparable, Comparator } from "./types.ts";

/** The index of an element equal to `key` in the ascending `a`, or -1. For the first of several, see {@link lowerBound}. */
export function binarySearch<T extends Comparable>(a: ArrayLike<T>, key: T): number;
/** The index of an element for which `cmp(element, key)` is 0, or -1. */
export function binarySearch<T, K>(a: ArrayLike<T>, key: K, cmp: Comparator<T, K>): number;
export function binarySearch<T, K>(a: ArrayLike<T>, key: K, cmp: Comparator<T, K> = compareAny): number {
  for (let low = 0, high = a.length; low < high;) {
    const middle = low + ((high - low) >>> 1), order = cmp(a[middle], key);
    if (order === 0) return middle;
    if (order < 0) low = middle + 1;
    else high = middle;
  }
  return -1;
}

/**
 * The index of an element equal to `key` in the ascending `a`, or -1.
 *
 * @deprecated Use {@link binarySearch}.
 */
export function smartBinarySearch<T extends Comparable>(a: ArrayLike<T>, key: T): number {
  return binarySearch(a, key);
}

/**
 * The index of the first element of the ascending `a` that is not less than `key`, or else `a.length`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { lowerBound, upperBound } from "netkit/algorithm";
 * assert.equal(lowerBound([1, 3, 3, 7], 3), 1);
 * assert.equal(upperBound([1, 3, 3, 7], 3), 3);
 * ```
 */
export function lowerBound<T extends Comparable>(a: ArrayLike<T>, key: T): number;
/** The index of the first element for which `cmp(element, key)` is not negative, or else `a.length`. */
export function lowerBound<T, K>(a: ArrayLike<T>, key: K, cmp: Comparator<T, K>): number;
export function lowerBound<T, K>(a: ArrayLike<T>, key: K, cmp: Comparator<T, K> = compareAny): number {
  return bound(a, key, cmp, false);
}

/** The index of the first element of the ascending `a` that is greater than `key`, or else `a.length`. */
export function upperBound<T extends Comparable>(a: ArrayLike<T>, key: T): number;
/** The index of the first element for which `cmp(element, key)` is positive, or else `a.length`. */
export function upperBound<T, K>(a: ArrayLike<T>, key: K, cmp: Comparator<T, K>): number;
export function upperBound<T, K>(a: ArrayLike<T>, key: K, cmp: Comparator<T, K> = compareAny): number {
  return bound(a, key, cmp, true);
}

function bound<T, K>(a: ArrayLike<T>, key: K, cmp: Comparator<T, K>, pastTies: boolean): number {
  let low = 0, high = a.length;
  while (low < high) {
    const middle = low + ((high - low) >>> 1), order = cmp(a[middle], key);
    if (order < 0 || (pastTies && order === 0)) low = middle + 1;
    else high = middle;
  }
  return low;
}
