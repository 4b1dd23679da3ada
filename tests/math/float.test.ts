import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import * as m from "../../math/mod.ts";

const seeded = { seed: 4, numRuns: 500 };

test("classes and signs tell the zeros apart", () => {
  const samples = [m.MinFloatNormal, -5e-324, 0, -0, NaN, Infinity, -Infinity];
  assert.deepEqual(samples.map(m.classify), Object.values(m.FloatClass));
  assert.deepEqual(samples.map(m.sgn), [1, -1, 0, 0, 0, 1, -1]);
  assert.deepEqual(samples.map((y) => m.copySign(-2, y)), [2, -2, 2, -2, 2, 2, -2]);
  assert.deepEqual([samples.filter(m.signbit), samples.filter(m.isNaN)], [[-5e-324, -0, -Infinity], [NaN]]);
});

test("frexp and splitDecimal give parts that make the number again", () => {
  fc.assert(
    fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }).filter(Boolean), (x) => {
      const { frac, exp } = m.frexp(x), { intpart, floatpart } = m.splitDecimal(x);
      assert.ok(Math.abs(frac) >= 0.5 && Math.abs(frac) < 1);
      assert.equal(frac * 2 * m.pow(2, exp - 1), x);
      assert.equal(intpart + floatpart, x);
      assert.deepEqual([m.signbit(intpart), m.signbit(floatpart)], [x < 0, x < 0]);
    }),
    seeded,
  );
  assert.deepEqual([m.frexp(-0), m.frexp(5e-324)], [{ frac: -0, exp: 0 }, { frac: 0.5, exp: -1073 }]);
  assert.deepEqual(m.splitDecimal(-Infinity), { intpart: -Infinity, floatpart: -0 });
});

test("almostEqual holds at the ends of the range", () => {
  const max = Number.MAX_VALUE;
  assert.ok(m.almostEqual(m.PI, 3.14159265358979) && m.almostEqual(Infinity, Infinity) && m.almostEqual(0, 5e-324));
  for (const args of [[NaN, NaN], [Infinity, max], [max, max / 2], [1, 1 + 2 ** -52, 0]]) {
    assert.ok(!m.almostEqual(...args), String(args));
  }
});

test("round takes halves away from zero, at any number of places", () => {
  const samples = [2.5, -2.5, -0.2, 0.49999999999999994, 2 ** 52 + 1];
  assert.deepEqual(samples.map((x) => m.round(x)), [3, -3, -0, 0, 2 ** 52 + 1]);
  assert.deepEqual([m.round(-0.125, 2), m.round(1250, -2), m.round(1.26e-310, 311)], [-0.13, 1300, 1.3e-310]);
  assert.deepEqual([m.round(1e308, 5), m.round(0.1, 1000), m.round(-5, -1000), m.round(0, 999)], [1e308, 0.1, -0, 0]);
  assert.deepEqual([m.floor(-3.5), m.ceil(-2.1), m.trunc(-1.85)], [-4, -2, -1]);
});

test("clamp orders numbers, bigints and tuples, and refuses bad bounds", () => {
  assert.deepEqual([0, 3, 10, NaN].map((x) => m.clamp(x, [1, 5])), [1, 3, 5, NaN]);
  assert.deepEqual([m.clamp(9n, [1n, 5n]), m.clamp([10, 0], [[1, 0], [2, 9]])], [5n, [2, 9]]);
  for (const bounds of [[3, 2], [NaN, 2], 3]) assert.throws(() => m.clamp(1, bounds), { name: "ValueError" });
});

test("pow rounds whole powers correctly, and has C's special cases", () => {
  for (let n = -307; n <= 308; n++) assert.equal(m.pow(10, n), Number(`1e${n}`));
  assert.deepEqual([m.pow(1, NaN), m.pow(-1, Infinity), m.pow(NaN, 0), m.pow(-8, 0.5)], [1, 1, 1, NaN]);
  assert.deepEqual([m.pow(-1e9, 999), m.pow(-1e9, -999), m.pow(5e-324, 1)], [-Infinity, -0, 5e-324]);
});

test("hypot is exact for right triangles of any size", () => {
  for (const unit of [1, 2 ** 900, 5e-324]) {
    assert.deepEqual([m.hypot(3 * unit, -4 * unit), m.hypot(99 * unit, 20 * unit)], [5 * unit, 101 * unit]);
  }
  assert.deepEqual([m.hypot(NaN, Infinity), m.hypot(NaN, 1), m.hypot(-0, 0)], [Infinity, NaN, 0]);
});

test("each function is undone by its inverse", () => {
  const pairs = ["sin", "cos", "tan", "cot", "sec", "csc"].flatMap((f) => [[f, `arc${f}`], [`${f}h`, `arc${f}h`]]);
  for (const [f, inverse] of [...pairs, ["exp", "ln"], ["degToRad", "radToDeg"]]) {
    assert.ok(m.almostEqual(m[inverse](m[f](0.75)), 0.75), f);
  }
  assert.ok(m.almostEqual(m.sin(m.degToRad(30)), 0.5) && m.almostEqual(m.log(81, 3), 4));
  assert.deepEqual([m.log(1000, 10), m.log2(8), m.log10(100), m.sqrt(9), m.cbrt(-8)], [3, 3, 2, 3, -2]);
  assert.equal(m.arctan2(1, 0), m.TAU / 4);
});
