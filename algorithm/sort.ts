import { mergeSort } from "./_merge_sort.ts";
import { compareAny, signOf } from "./_order.ts";
import { copy } from "./_sequence.ts";
import type { SortOrder } from "./order.ts";
import type { Comparable, Comparator, Copy, Sequence } from "./types.ts";

/**
 * Sorts `a` in place by {@link cmp}, so numbers sort as numbers. Ties keep their order, in either direction.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { sort } from "netkit/algorithm";
 * const ports = [8080, 443, 80];
 * sort(ports);
 * assert.deepEqual(ports, [80, 443, 8080]);
 * ```
 */
export function sort<T extends Comparable>(a: Sequence<T>, order?: SortOrder): void;
/** Sorts `a` in place by a comparator. Ties keep their order. If the comparator throws, `a` is unchanged. */
export function sort<T>(a: Sequence<T>, cmp: Comparator<T>, order?: SortOrder): void;
export function sort<T>(a: Sequence<T>, by?: Comparator<T> | SortOrder, order?: SortOrder): void {
  const result = inOrder(a, by, direction(by, order));
  if (result === a) return;
  for (let i = 0, { length } = result; i < length; i++) a[i] = result[i];
}

/** Returns a copy of `a`, sorted as by {@link sort}. */
export function sorted<A extends ArrayLike<Comparable>>(a: A, order?: SortOrder): Copy<A>;
/** Returns a copy of `a`, sorted by a comparator. */
export function sorted<A extends ArrayLike<unknown>>(a: A, cmp: Comparator<A[number]>, order?: SortOrder): Copy<A>;
export function sorted<T>(a: ArrayLike<T>, by?: Comparator<T> | SortOrder, order?: SortOrder): ArrayLike<T> {
  const elements = inOrder(a, by, direction(by, order));
  if (elements !== a && Array.isArray(a) && Array.isArray(elements)) return elements;
  const result = copy(a);
  for (let i = 0; i < elements.length; i++) result[i] = elements[i];
  return result;
}

/**
 * Returns a copy of `a`, sorted by the keys that `key` gives, once for each element. An array key sorts by several
 * fields. Ties keep their order.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { sortedByIt } from "netkit/algorithm";
 * assert.deepEqual(sortedByIt(["pear", "fig", "kiwi"], (it) => [it.length, it]), ["fig", "kiwi", "pear"]);
 * ```
 */
export function sortedByIt<A extends ArrayLike<unknown>>(
  a: A,
  key: (it: A[number]) => Comparable,
  order: SortOrder = "Ascending",
): Copy<A> {
  const sign = signOf(order), keys = Array.from(a, (it) => key(it));
  const indexes = merged(keys.map((_, index) => index), (i, j) => compareAny(keys[i], keys[j]), sign);
  const result = copy(a);
  for (let i = 0; i < indexes.length; i++) result[i] = a[indexes[i]];
  return result as Copy<A>;
}

/** Whether `a` is in the order that {@link sort} would give it. */
export function isSorted<T extends Comparable>(a: ArrayLike<T>, order?: SortOrder): boolean;
/** Whether `a` is in order by a comparator. */
export function isSorted<T>(a: ArrayLike<T>, cmp: Comparator<T>, order?: SortOrder): boolean;
export function isSorted<T>(a: ArrayLike<T>, by?: Comparator<T> | SortOrder, order?: SortOrder): boolean {
  const compare = typeof by === "function" ? by : compareAny, sign = direction(by, order);
  for (let i = 1; i < a.length; i++) if (compare(a[i - 1], a[i]) * sign > 0) return false;
  return true;
}

function direction(by: unknown, order: SortOrder = "Ascending"): number {
  return signOf(by === undefined || typeof by === "function" ? order : by);
}

/** The elements of `a` in order, in a new array or typed array; or `a` itself if it is seen to be in order. */
function inOrder<T>(a: ArrayLike<T>, by: Comparator<T> | SortOrder | undefined, sign: number): ArrayLike<T> {
  if (typeof by !== "function") return inDefaultOrder(a, sign) as ArrayLike<T>;
  return merged(a, by, sign);
}

function inDefaultOrder(a: ArrayLike<unknown>, sign: number): ArrayLike<unknown> {
  const falls = countFalls(a);
  if (falls === 0 && sign > 0) return a;
  if (falls >= 0) {
    const numbers = a as ArrayLike<number>;
    // A typed array's own sort is the fastest, but it takes a while to set up and gains nothing from long runs.
    if (a.length < 64 || Math.min(falls, a.length - falls) < a.length / 32) return merged(numbers, subtract, sign);
    const result = new Float64Array(numbers).sort();
    return sign < 0 ? result.reverse() : result;
  }
  // Equal strings cannot be told apart, so reversing them leaves the sort stable.
  if (!Array.isArray(a) || a.findIndex((x) => typeof x !== "string") >= 0) return merged(a, compareAny, sign);
  return sign < 0 ? a.slice().sort().reverse() : a.slice().sort();
}

/** How many elements are less than the one before; -1 unless all are numbers that the fast paths order as `cmp` does. */
function countFalls(a: ArrayLike<unknown>): number {
  let falls = 0, previous = -Infinity;
  for (let i = 0, { length } = a; i < length; i++) {
    const x = a[i];
    if (typeof x !== "number" || Number.isNaN(x) || (x === 0 && 1 / x < 0)) return -1;
    if (x < previous) falls++;
    previous = x;
  }
  return falls;
}

function subtract(x: number, y: number): number {
  return x - y;
}

function merged<T>(a: ArrayLike<T>, compare: Comparator<T>, sign: number): T[] {
  const elements: T[] = Array.isArray(a) ? a.slice() : toArray(a);
  // Sorting the reverse and reversing again keeps ties in order, with no cost for each comparison.
  if (sign < 0) elements.reverse();
  mergeSort(elements, compare);
  return sign < 0 ? elements.reverse() : elements;
}

/** Several times faster than `Array.from` on a typed array. */
function toArray<T>(a: ArrayLike<T>): T[] {
  const elements = new Array<T>(a.length);
  for (let i = 0; i < elements.length; i++) elements[i] = a[i];
  return elements;
}
