import { reverseRange } from "./_sequence.ts";
import type { Comparator } from "./types.ts";

/** Shorter runs are lengthened by insertion, which beats merging at this size. */
const MIN_RUN = 12;
/** After this many elements in a row from one side, a merge searches for the end of the streak. */
const STREAK = 8;

/**
 * A stable natural merge sort, by `sign × compare`. It beats the engines' own because the comparator can be inlined, it
 * passes `undefined` to the comparator like any other value, and it asks the same questions on every runtime.
 * If `compare` throws, `a` is left with elements missing.
 */
export function mergeSort<T>(a: T[], compare: Comparator<T>, sign: number): void {
  const starts: number[] = [], buffer: T[] = [];
  for (let start = 0; start < a.length;) {
    starts.push(start);
    const end = start = makeRun(a, start, compare, sign);
    // Merging while the run below is less than twice as long keeps merges balanced and their data in the cache.
    for (let top = starts.length - 1; top > 0; top--) {
      if (end < a.length && starts[top] - starts[top - 1] >= 2 * (end - starts[top])) break;
      merge(a, starts[top - 1], starts[top], end, buffer, compare, sign);
      starts.pop();
    }
  }
}

/** Puts a run that begins at `start` in order, and returns its end. */
function makeRun<T>(a: T[], start: number, compare: Comparator<T>, sign: number): number {
  let end = start + 1;
  if (end === a.length) return end;
  // Only a strictly falling run can be reversed without disturbing ties.
  const falling = compare(a[start], a[end++]) * sign > 0;
  while (end < a.length && (compare(a[end - 1], a[end]) * sign > 0) === falling) end++;
  if (falling) reverseRange(a, start, end - 1);
  for (const limit = Math.min(start + MIN_RUN, a.length); end < limit; end++) {
    const item = a[end];
    let at = end;
    for (; at > start && compare(a[at - 1], item) * sign > 0; at--) a[at] = a[at - 1];
    a[at] = item;
  }
  return end;
}

function merge<T>(a: T[], to: number, right: number, end: number, left: T[], compare: Comparator<T>, sign: number) {
  if (!(compare(a[right - 1], a[right]) * sign > 0)) return;
  to = streakEnd(a, to, right, a[right], true, compare, sign);
  const count = right - to;
  for (let i = 0; i < count; i++) left[i] = a[to + i];
  let i = 0, lefts = 0, rights = 0;
  while (i < count && right < end) {
    if (compare(left[i], a[right]) * sign > 0) {
      a[to++] = a[right++];
      lefts = 0;
      if (++rights < STREAK) continue;
      for (const stop = streakEnd(a, right, end, left[i], false, compare, sign); right < stop;) a[to++] = a[right++];
      rights = 0;
    } else {
      a[to++] = left[i++];
      rights = 0;
      if (++lefts < STREAK) continue;
      for (const stop = streakEnd(left, i, count, a[right], true, compare, sign); i < stop;) a[to++] = left[i++];
      lefts = 0;
    }
  }
  while (i < count) a[to++] = left[i++];
}

/** The first index from `low` whose element goes after `rival`, found by doubling strides and then halving. */
function streakEnd<T>(
  run: T[],
  low: number,
  high: number,
  rival: T,
  isLeft: boolean,
  compare: Comparator<T>,
  sign: number,
) {
  for (let stride = 1; low < high;) {
    const probe = Math.min(low + stride - 1, (low + high) >>> 1);
    const goesFirst = isLeft ? !(compare(run[probe], rival) * sign > 0) : compare(rival, run[probe]) * sign > 0;
    if (goesFirst) {
      low = probe + 1;
      stride *= 2;
    } else high = probe;
  }
  return low;
}
