import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { test } from "node:test";
import * as m from "../../math/mod.ts";

test("sums and products keep the kind of their elements", () => {
  assert.deepEqual([m.sum([]), m.sum(Uint8Array.of(200, 100)), m.sum([2n ** 64n, 1n])], [0, 300, 2n ** 64n + 1n]);
  assert.deepEqual([m.prod([]), m.prod([-4, 3, 5]), m.prod(new BigInt64Array(0))], [1, -60, 1n]);
  assert.deepEqual([m.cumsummed([1n, 2n]), m.cumsummed([])], [[1n, 3n], []]);
  assert.deepEqual(m.cumsummed(Float32Array.of(0.1, 0.2)), Float32Array.of(0.1, Math.fround(0.1) + Math.fround(0.2)));
});

test("running totals never wrap around, and change their input only in place", () => {
  const bytes = Buffer.from([100, 100]);
  assert.deepEqual([[...m.cumsummed(bytes)], [...bytes]], [[100, 200], [100, 100]]);
  m.cumsum(bytes);
  assert.throws(() => m.cumsum(bytes), { name: "OverflowError" });
  assert.deepEqual([...bytes], [100, 200]);
});

test("mean and variance survive a large offset, overflow and no data", () => {
  const offset = [4, 7, 13, 16].map((x) => x + 1e15);
  assert.deepEqual([m.mean(offset), m.variance(offset)], [1e15 + 10, 22.5]);
  assert.deepEqual([[1e308, 1e308], [1e100, 3, -1e100], [Infinity, 1], []].map(m.mean), [1e308, 1, Infinity, NaN]);
  assert.deepEqual([[0.1, 0.1, 0.1], [1e200, -1e200], []].map(m.variance), [0, Infinity, NaN]);
});

test("RunningStat follows a stream", () => {
  const stat = new m.RunningStat();
  const read = () => [stat.n, stat.sum, stat.min, stat.max, stat.mean, stat.variance, stat.standardDeviation];
  assert.deepEqual(read(), [0, 0, NaN, NaN, NaN, NaN, NaN]);
  for (const x of [-1e9 - 3, -1e9 + 3]) stat.push(x);
  assert.deepEqual(read(), [2, -2e9, -1e9 - 3, -1e9 + 3, -1e9, 9, 3]);
  for (const x of [Infinity, 1]) stat.push(x);
  assert.equal(stat.mean, Infinity);
});

const draw = (seed, bound, length = 300) => (m.randomize(seed), Array.from({ length }, () => m.random(bound)));

test("random starts as if seeded with 0, and repeats for a seed", () => {
  assert.equal(m.random(), draw(0)[0]);
  assert.deepEqual(draw(7), draw(7n));
  for (const [a, b] of [[7, 8], [1, 2 ** 32 + 1], [0.25, 0.5], [undefined, undefined]]) {
    assert.notDeepEqual(draw(a), draw(b));
  }
});

test("random covers exactly its range", () => {
  const distinct = (values) => [...new Set(values)].sort((x, y) => Number(x - y));
  assert.deepEqual(distinct(draw(1, 3)), [0, 1, 2]);
  assert.deepEqual(distinct(draw(1, [-1, 1])), [-1, 0, 1]);
  assert.deepEqual(distinct(draw(1, [5n, 7n])), [5n, 6n, 7n]);
  assert.deepEqual(distinct(draw(1, 1.5).map((x) => Math.floor(2 * x))), [0, 1, 2]);
  assert.deepEqual(distinct(draw(1, [1 - 2 ** 53, 2 ** 53 - 1]).map(Math.sign)), [-1, 1]);
  for (const bound of [0, -1, NaN, Infinity, 0n, [2, 1], [0, NaN]]) {
    assert.throws(() => m.random(bound), { name: "ValueError" });
  }
});

test("random does not favour small results under a large bound", () => {
  const small = draw(1, 3 * 2 ** 51, 3000).filter((x) => x < 2 ** 51).length;
  assert.ok(small > 900 && small < 1100, `${small} of 3000`);
});
