import { IndexError } from "../errors.ts";
import type { Sequence } from "./types.ts";

/** Copies `start` up to `end`: into a typed array of the same kind, or else into a plain array. */
export function copy<T>(a: ArrayLike<T>, start = 0, end: number = a.length): Sequence<T> {
  // Not `a.slice`, which on Node's byte buffers shares memory. Every typed array has this one method.
  const { slice } = ArrayBuffer.isView(a) ? Uint8Array.prototype : Array.prototype;
  return Reflect.apply(slice, a, [start, end]);
}

/** An empty range may start just past the end, and end just before the start. */
export function checkRange(a: ArrayLike<unknown>, first: number, last: number): void {
  const { length } = a;
  if (
    Number.isInteger(first) && Number.isInteger(last) && first >= 0 && first <= length && last >= -1 && last < length
  ) {
    return;
  }
  throw new IndexError("BAD_RANGE", `Cannot use indexes ${first} through ${last} of a sequence of length ${length}`);
}

export function reverseRange<T>(a: Sequence<T>, first: number, last: number): void {
  for (; first < last; first++, last--) {
    const held = a[first];
    a[first] = a[last];
    a[last] = held;
  }
}
