import { OverflowError } from "../errors.ts";
import { compareAny } from "./_order.ts";
import { reverseRange } from "./_sequence.ts";
import type { Comparable, Sequence } from "./types.ts";

/**
 * Rearranges `x` into the next permutation in the order of {@link cmp}. At the last one it returns false and changes
 * nothing. Start from a sorted `x` to visit every distinct permutation once.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { nextPermutation } from "netkit/algorithm";
 * const letters = ["a", "a", "b"], seen: string[] = [];
 * do seen.push(letters.join("")); while (nextPermutation(letters));
 * assert.deepEqual(seen, ["aab", "aba", "baa"]);
 * ```
 */
export function nextPermutation<T extends Comparable>(x: Sequence<T>): boolean {
  return permute(x, 1);
}

/** Undoes {@link nextPermutation}. At the first permutation it returns false and changes nothing. */
export function prevPermutation<T extends Comparable>(x: Sequence<T>): boolean {
  return permute(x, -1);
}

function permute<T>(x: Sequence<T>, sign: number): boolean {
  // The tail after the pivot is already in its last arrangement, so the pivot is what must advance.
  let pivot = x.length - 2;
  while (pivot >= 0 && compareAny(x[pivot], x[pivot + 1]) * sign >= 0) pivot--;
  if (pivot < 0) return false;
  let successor = x.length - 1;
  while (compareAny(x[pivot], x[successor]) * sign >= 0) successor--;
  [x[pivot], x[successor]] = [x[successor], x[pivot]];
  reverseRange(x, pivot + 1, x.length - 1);
  return true;
}

/**
 * Every way to take one element from each list. It starts from each list's last element and varies the first list
 * fastest. With no lists, or an empty one, there are none.
 *
 * @throws {OverflowError} If there are more than an array can hold.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { product } from "netkit/algorithm";
 * assert.deepEqual(product([[1, 2], ["a", "b"]]), [[2, "b"], [1, "b"], [2, "a"], [1, "a"]]);
 * ```
 */
export function product<L extends readonly ArrayLike<unknown>[] | []>(
  lists: L,
): { -readonly [I in keyof L]: L[I] extends ArrayLike<infer T> ? T : never }[];
/** The implementation, whose types cannot follow each list. */
export function product(lists: readonly ArrayLike<unknown>[]): unknown[][] {
  if (lists.length === 0 || lists.some((list) => list.length === 0)) return [];
  const total = lists.reduce((count, list) => count * list.length, 1);
  if (total > 0xffff_ffff) {
    throw new OverflowError("TOO_MANY", `Cannot list ${total} combinations: an array holds at most 2^32 - 1`);
  }
  const rows: unknown[][] = [];
  for (let row = total - 1; row >= 0; row--) {
    let rest = row;
    rows.push(lists.map((list) => {
      const index = rest % list.length;
      rest = (rest - index) / list.length;
      return list[index];
    }));
  }
  return rows;
}
