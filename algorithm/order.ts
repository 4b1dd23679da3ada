import { compareAny, signOf } from "./_order.ts";
import type { Comparable } from "./types.ts";

/** The directions of a sort. */
export const SortOrder = {
  /** Largest first. */
  Descending: "Descending",
  /** Smallest first. */
  Ascending: "Ascending",
} as const;
/** One of the directions of a sort. */
export type SortOrder = keyof typeof SortOrder;

/**
 * The default order, as -1, 0 or 1: numbers and bigints by value, with -0 equal to 0 and NaN last; strings by code unit;
 * false before true; arrays element by element, a prefix first.
 *
 * @throws {ValueError} For values of different kinds, or of any other kind.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { cmp } from "netkit/algorithm";
 * assert.equal(cmp(9, 10), -1);
 * assert.equal(cmp([2, "b"], [2, "a"]), 1);
 * ```
 */
export function cmp<T extends Comparable>(x: T, y: T): number {
  return compareAny(x, y);
}

/** Negates a comparator's result if `order` is `"Descending"`. */
export function applyOrder(x: number, order: SortOrder): number;
/** Negates a bigint if `order` is `"Descending"`. */
export function applyOrder(x: bigint, order: SortOrder): bigint;
export function applyOrder(x: number | bigint, order: SortOrder): number | bigint {
  const result = signOf(order) > 0 ? x : -x;
  return result === 0 ? 0 : result; // Never -0.
}
