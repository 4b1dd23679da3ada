import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import * as m from "../../math/mod.ts";

const seeded = { seed: 4, numRuns: 500 };
const valueError = { name: "ValueError" }, overflow = { name: "OverflowError" };
const integer = fc.oneof(fc.integer({ min: -9, max: 9 }), fc.integer(), fc.maxSafeInteger());

/** The result for numbers is the one for bigints if that fits, and otherwise an overflow. */
function assertExact(routine, ...args) {
  const want = Number(routine(...args.map(BigInt)));
  if (Number.isSafeInteger(want)) assert.equal(routine(...args), want);
  else assert.throws(() => routine(...args), overflow);
}

test("quotient and remainder give the dividend back, with the promised signs", () => {
  fc.assert(
    fc.property(integer, integer.filter(Boolean), (x, y) => {
      const a = BigInt(x), b = BigInt(y), size = b < 0n ? -b : b, floored = m.floorMod(a, b) * m.sgn(b);
      assert.equal(m.floorDiv(a, b) * b + m.floorMod(a, b), a);
      assert.equal(m.euclDiv(a, b) * b + m.euclMod(a, b), a);
      for (const rest of [floored, m.euclMod(a, b)]) assert.ok(rest >= 0n && rest < size);
      for (const routine of [m.floorDiv, m.floorMod, m.euclDiv, m.euclMod, m.gcd, m.lcm]) assertExact(routine, x, y);
      assert.equal(m.gcd(a, b) * m.lcm(a, b), a * m.sgn(a) * size);
    }),
    seeded,
  );
});

test("integer division refuses zero and fractions, while remainders take fractions", () => {
  for (const routine of [m.floorDiv, m.floorMod, m.euclDiv, m.euclMod]) {
    for (const args of [[1, 0], [1n, 0n], [1n, 0]]) assert.throws(() => routine(...args), { code: "DIVISION_BY_ZERO" });
  }
  assert.throws(() => m.floorDiv(1.5, 1), valueError);
  assert.throws(() => m.floorDiv(2 ** 60, 2), overflow);
  assert.deepEqual([m.floorMod(6.5, -2.5), m.euclMod(-6.5, -2.5), m.floorMod(1.5, 0)], [-1, 1, NaN]);
  assert.deepEqual([m.mod(-6.5, 2.5), m.fmod(-6, 3), m.floorDiv(-0, 3), m.floorDiv(7n, 2)], [-1.5, -0, 0, 3n]);
});

test("gcd and lcm take lists, zeros and fractions, and end on NaN", () => {
  assert.deepEqual([m.gcd([12, -18, 8]), m.gcd([]), m.gcd(13.5, 9), m.gcd(NaN, 1), m.gcd(Infinity, 1)], [
    2,
    0,
    4.5,
    NaN,
    NaN,
  ]);
  assert.deepEqual([m.lcm([4, 6, 10]), m.lcm([]), m.lcm(0, 0), m.lcm([2 ** 52, 3, 0])], [60, 1, 0, 0]);
  assert.deepEqual([m.gcd(BigInt64Array.of(4n, 6n)), m.lcm(new BigInt64Array(0))], [2n, 1n]);
});

test("binom follows Pascal's rule, and is exact or overflows", () => {
  for (let n = 1; n <= 70; n++) {
    for (let k = 1; k <= n; k++) {
      assert.equal(m.binom(BigInt(n), k), m.binom(BigInt(n - 1), k - 1) + m.binom(BigInt(n - 1), k));
      assertExact(m.binom, n, k);
    }
  }
  assert.deepEqual([m.binom(-6, 2), m.binom(2, 5), m.binom(1e15, 1e15 - 1)], [1, 0, 1e15]);
  assert.throws(() => m.binom(1e15, 1e14), overflow);
  assert.throws(() => m.binom(5, -1), valueError);
});

test("fac and powInt are exact or overflow", () => {
  for (let n = 0; n <= 60; n++) {
    assertExact(m.fac, n);
    assert.equal(m.fac(BigInt(n + 1)), m.fac(BigInt(n)) * BigInt(n + 1));
    for (const x of [-10, -3, -1, 0, 2, 7, 94906267]) assertExact(m.powInt, x, n);
  }
  assert.deepEqual([m.powInt(-1, 2 ** 53 - 1), m.powInt(-1n, 2n ** 70n + 1n), m.powInt(1.5, 2)], [-1, -1n, 2.25]);
  for (const run of [() => m.fac(1e15), () => m.fac(10n ** 15n), () => m.powInt(3n, 2 ** 40)]) {
    assert.throws(run, overflow);
  }
  for (const run of [() => m.fac(-1), () => m.fac(1.5), () => m.powInt(2, -1)]) assert.throws(run, valueError);
});

test("powers of two are told from their neighbours past 32 bits", () => {
  for (let power = 4; power <= 2 ** 52; power *= 2) {
    assert.deepEqual([power - 1, power, power + 1, -power].map(m.isPowerOfTwo), [false, true, false, false]);
    assert.deepEqual([power - 1, power].map(m.nextPowerOfTwo), [power, power]);
    assertExact(m.nextPowerOfTwo, power + 1);
  }
  assert.deepEqual([-16, 0, 1, 0n].map(m.nextPowerOfTwo), [1, 1, 1, 1n]);
});

test("countBits32 takes signed and unsigned 32-bit integers only", () => {
  assert.deepEqual([0, 7, -1, 0xffffffff, -(2 ** 31), 7n].map(m.countBits32), [0, 3, 32, 32, 1, 3n]);
  assert.throws(() => m.countBits32(2 ** 32), valueError);
});
