import { reverseRange } from "./_sequence.ts";
import type { Comparator } from "./types.ts";

/** Shorter runs are lengthened by insertion, which beats merging at this size. */
const MIN_RUN = 16;
/** After this many elements in a row from one side, a merge searches for the end of the streak. */
const STREAK = 7;

/**
 * A stable natural merge sort. It beats the engines' own where the comparator can be inlined, passes `undefined` to the
 * comparator like any other value, and asks the same questions on every runtime.
 * If `compare` throws, `a` is left with elements missing.
 */
export function mergeSort<T>(a: T[], compare: Comparator<T>): void {
  const { length } = a;
  // Runs of equal length, a power of two of them, make every merge even.
  let minRun = length;
  while (minRun > MIN_RUN) minRun = (minRun + 1) >>> 1;
  let end = makeRun(a, 0, minRun, compare);
  if (end === length) return;
  const starts = [0], buffer = a.slice(0, length >>> 1);
  while (end < length) {
    starts.push(end);
    end = makeRun(a, end, minRun, compare);
    // Merging until the run below is half as long again keeps merges balanced and their data in the cache.
    for (let top = starts.length - 1; top > 0; top--) {
      if (end < length && 2 * (starts[top] - starts[top - 1]) > 3 * (end - starts[top])) break;
      merge(a, starts[top - 1], starts[top], end, buffer, compare);
      starts.pop();
    }
  }
}

/** Puts in order a run that begins at `start`, of `minRun` elements or more if there are, and returns its end. */
function makeRun<T>(a: T[], start: number, minRun: number, compare: Comparator<T>): number {
  const { length } = a;
  let end = start + 1;
  if (end >= length) return length;
  // Only a strictly falling run can be reversed without disturbing ties.
  if (compare(a[start], a[end++]) > 0) {
    while (end < length && compare(a[end - 1], a[end]) > 0) end++;
    reverseRange(a, start, end - 1);
  } else {
    while (end < length && !(compare(a[end - 1], a[end]) > 0)) end++;
  }
  for (const limit = Math.min(start + minRun, length); end < limit; end++) {
    const item = a[end];
    let low = start;
    for (let high = end; low < high;) {
      const middle = (low + high) >>> 1;
      if (compare(a[middle], item) > 0) high = middle;
      else low = middle + 1;
    }
    for (let at = end; at > low; at--) a[at] = a[at - 1];
    a[low] = item;
  }
  return end;
}

function merge<T>(a: T[], to: number, right: number, end: number, left: T[], compare: Comparator<T>): void {
  to = streakEnd(a, to, right, a[right], true, compare);
  const count = right - to;
  if (count === 0) return;
  for (let i = 0; i < count; i++) left[i] = a[to + i];
  a[to++] = a[right++];
  let i = 0, lefts = 0, rights = 1;
  while (i < count && right < end) {
    const x = left[i], y = a[right];
    if (compare(x, y) > 0) {
      a[to++] = y;
      right++;
      lefts = 0;
      if (++rights < STREAK) continue;
      for (const stop = streakEnd(a, right, end, x, false, compare); right < stop;) a[to++] = a[right++];
    } else {
      a[to++] = x;
      i++;
      rights = 0;
      if (++lefts < STREAK) continue;
      for (const stop = streakEnd(left, i, count, y, true, compare); i < stop;) a[to++] = left[i++];
    }
  }
  while (i < count) a[to++] = left[i++];
}

/** The first index from `low` whose element goes after `rival`, found by doubling strides and then halving. */
function streakEnd<T>(run: T[], low: number, high: number, rival: T, isLeft: boolean, compare: Comparator<T>): number {
  for (let stride = 0; low < high;) {
    const probe = Math.min(low + stride, (low + high) >>> 1);
    if (isLeft ? compare(run[probe], rival) > 0 : !(compare(rival, run[probe]) > 0)) high = probe;
    else {
      low = probe + 1;
      stride = Math.min(2 * stride + 1, high);
    }
  }
  return low;
}
