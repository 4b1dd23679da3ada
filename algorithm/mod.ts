/**
 * Sorting, searching and rearranging for arrays and typed arrays. Sorts are stable and order numbers as numbers, and
 * ranges include both ends.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { binarySearch, sorted } from "netkit/algorithm";
 * const ports = sorted([8080, 443, 80]);
 * assert.equal(binarySearch(ports, 443), 1);
 * ```
 *
 * @module
 */

export * from "./combinatorics.ts";
export * from "./order.ts";
export * from "./rearrange.ts";
export * from "./search.ts";
export * from "./sort.ts";
export type * from "./types.ts";
