import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import fc from "fast-check";
import * as al from "../../algorithm/mod.ts";

const seeded = { seed: 4, numRuns: 150 };
const orders = fc.constantFrom("Ascending", "Descending");
/** Stretches that rise, fall or wander, to reach every path of the sort. */
const stretches = (item) =>
  fc.array(fc.tuple(fc.array(item, { maxLength: 90, size: "max" }), fc.constantFrom(-1, 0, 1)), { maxLength: 6 })
    .map((parts) => parts.flatMap(([part, sign]) => part.toSorted((x, y) => sign * al.cmp(x, y))));

test("cmp orders every supported kind, and refuses the rest", () => {
  const rising = [[9, 10], [9n, 10], [Infinity, NaN], ["B", "a"], [false, true], [[1], [1, 0]], [[1, "z"], [2, "a"]]];
  for (const [x, y] of rising) assert.deepEqual([al.cmp(x, y), al.cmp(y, x), al.cmp(y, y)], [-1, 1, 0]);
  assert.deepEqual([al.cmp(0, -0), al.cmp(Uint8Array.of(2), [10])], [0, -1]);
  for (const [x, y] of [[1, "1"], [{}, {}], [null, 0]]) assert.throws(() => al.cmp(x, y), { code: "NOT_COMPARABLE" });
});

test("applyOrder flips for Descending, and gives no -0", () => {
  assert.deepEqual([3, 0, 2n].map((x) => al.applyOrder(x, al.SortOrder.Descending)), [-3, 0, -2n]);
  assert.throws(() => al.sort([], "descending"), { name: "ValueError" });
});

test("the default sort agrees with a stable model, -0 and NaN included", () => {
  const odd = fc.constantFrom(0, -0, NaN, Infinity, -Infinity, 1);
  const items = [fc.integer(), fc.double({ noNaN: true }), odd, fc.string({ maxLength: 2 }), fc.bigInt()];
  fc.assert(
    fc.property(fc.oneof(...items.map(stretches)), orders, (a, order) => {
      const before = [...a], want = a.toSorted((x, y) => al.applyOrder(al.cmp(x, y), order));
      const result = al.sorted(a, order);
      assert.deepEqual([result, a], [want, before]);
      assert.notEqual(result, a);
      assert.equal(al.isSorted(a, order), a.every((x, i) => al.cmp(x, want[i]) === 0));
      al.sort(a, order);
      assert.deepEqual(a, want);
    }),
    seeded,
  );
});

test("sorts by comparator and by key are stable in both directions", () => {
  fc.assert(
    fc.property(stretches(fc.nat(20)), orders, (keys, order) => {
      const a = keys.map((key, index) => [key, index]), byKey = (x, y) => x[0] - y[0];
      const want = a.toSorted((x, y) => al.applyOrder(byKey(x, y), order));
      assert.deepEqual(al.sorted(a, byKey, order), want);
      assert.deepEqual(al.sortedByIt(a, (it) => it[0], order), want);
    }),
    seeded,
  );
});

test("a sort takes about n log n comparisons at worst, and n when the input is in order", () => {
  const n = 4096,
    comparisons = (at) => {
      let count = 0;
      al.sort(Array.from({ length: n }, (_, i) => at(i)), (x, y) => (count++, x - y));
      return count;
    };
  assert.deepEqual([comparisons((i) => i), comparisons((i) => -i)], [n - 1, n - 1]);
  for (const at of [Math.sin, (i) => i % 17, (i) => i * i % 4099]) assert.ok(comparisons(at) < n * 12);
});

test("a comparator that throws or contradicts itself loses no element", () => {
  const original = Array.from({ length: 200 }, (_, i) => i * 37 % 200), a = [...original];
  let calls = 0;
  assert.throws(() => al.sort(a, (x, y) => ++calls > 900 ? assert.fail("stop") : x - y), /stop/);
  assert.deepEqual(a, original);
  al.sort(a, () => Math.sin(calls++));
  assert.deepEqual(al.sorted(a), al.sorted(original));
});

test("a comparator sees undefined like any other value", () => {
  assert.deepEqual(al.sorted([1, undefined, -1], (x, y) => (x ?? 0) - (y ?? 0)), [-1, undefined, 1]);
});

test("copies of a typed array keep its kind and share no memory", () => {
  for (const a of [Float32Array.of(10, 9), BigInt64Array.of(10n, 9n), Buffer.from([10, 9])]) {
    for (const copy of [al.sorted(a), al.sortedByIt(a, (it) => it), al.reversed(a), al.rotatedLeft(a, 1)]) {
      assert.equal(copy.constructor, a.constructor);
      assert.deepEqual([copy.join(), a.join()], ["9,10", "10,9"]);
    }
  }
});

test("bounds enclose the elements equal to the key, and binarySearch finds one of them", () => {
  fc.assert(
    fc.property(fc.array(fc.nat(9)).map((a) => al.sorted(a)), fc.integer({ min: -1, max: 10 }), (a, key) => {
      assert.equal(al.lowerBound(a, key), a.filter((x) => x < key).length);
      assert.equal(al.upperBound(a.map((x) => ({ x })), key, (it, k) => it.x - k), a.filter((x) => x <= key).length);
      for (const at of [al.binarySearch(a, key), al.smartBinarySearch(a, key)]) {
        assert.ok(a.includes(key) ? a[at] === key : at === -1);
      }
    }),
    seeded,
  );
});
