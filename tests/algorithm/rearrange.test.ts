import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import * as al from "../../algorithm/mod.ts";

const count = (n) => Array.from({ length: n }, (_, i) => i);

test("fill and reverse include both ends of their range", () => {
  const a = count(6);
  al.reverse(a, 1, 3);
  assert.deepEqual([a, al.reversed(a, 0, 2)], [[0, 3, 2, 1, 4, 5], [2, 3, 0]]);
  al.fill(a, 3, 5, 7);
  assert.deepEqual(a, [0, 3, 2, 7, 7, 7]);
  al.fill(a, 9);
  assert.deepEqual(a, [9, 9, 9, 9, 9, 9]);
});

test("a range outside the sequence throws before anything changes", () => {
  const a = count(3);
  for (const [first, last] of [[0, 3], [-1, 1], [0.5, 1], [0, NaN]]) {
    assert.throws(() => al.fill(a, first, last, 9), { name: "IndexError" });
    assert.throws(() => al.reverse(a, first, last), { name: "IndexError" });
    assert.throws(() => al.reversed(a, first, last), { name: "IndexError" });
    assert.throws(() => al.rotateLeft(a, [first, last], 1), { name: "IndexError" });
  }
  assert.throws(() => al.rotateLeft(a, 0.5), { name: "ValueError" });
  assert.deepEqual(a, count(3));
});

test("empty sequences and ranges are allowed", () => {
  assert.deepEqual([al.reversed([]), al.rotatedLeft([], 3), al.reversed([1, 2], 2, 1)], [[], [], []]);
  assert.deepEqual([al.rotateLeft([], 3), al.nextPermutation([]), al.isSorted([])], [0, false, true]);
});

test("rotateLeft moves only its slice, and tells where the first element went", () => {
  fc.assert(
    fc.property(fc.nat(4), fc.nat(5), fc.integer({ min: -20, max: 20 }), (first, extra, dist) => {
      const a = count(12), last = first + extra, length = extra + 1;
      const want = a.map((i) => i < first || i > last ? i : first + (i - first + dist + 20 * length) % length);
      assert.deepEqual(al.rotatedLeft(a, [first, last], dist), want);
      assert.equal(al.rotateLeft(a, [first, last], dist), dist % length === 0 ? last + 1 : want.indexOf(first));
      assert.deepEqual(a, want);
    }),
    { seed: 4, numRuns: 300 },
  );
  assert.equal(al.rotatedLeft(count(300_000), 200_000)[0], 200_000);
});

test("permutations visit each distinct arrangement once, in order, and stop at either end", () => {
  const a = [2, 9, 9, 10, 10], seen = [[...a]];
  while (al.nextPermutation(a)) seen.push([...a]);
  assert.equal(seen.length, 30);
  assert.ok(seen.slice(1).every((next, i) => al.cmp(seen[i], next) < 0));
  do assert.deepEqual(a, seen.pop()); while (al.prevPermutation(a));
  assert.deepEqual([a, seen], [[2, 9, 9, 10, 10], []]);
});

test("product starts from the last elements and varies the first list fastest", () => {
  assert.deepEqual(al.product([[1, 2], Uint8Array.of(3, 4)]), [[2, 4], [1, 4], [2, 3], [1, 3]]);
  assert.deepEqual([al.product([[1, 2]]), al.product([[1], []]), al.product([])], [[[2], [1]], [], []]);
  assert.throws(() => al.product(count(40).map(() => [0, 1])), { name: "OverflowError" });
});
