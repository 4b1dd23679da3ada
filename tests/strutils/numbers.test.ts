import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import * as su from "../../strutils/mod.ts";

const seeded = { seed: 4, numRuns: 500 };
const valueError = { name: "ValueError" }, overflow = { name: "OverflowError" };
const finite = fc.double({ noNaN: true, noDefaultInfinity: true });

test("decimal parsers take the whole string or name it in an error", () => {
  assert.deepEqual(["-0042", "+1_000", "-0"].map(su.parseInt), [-42, 1000, 0]);
  for (const parse of [su.parseInt, su.parseUInt, su.parseBiggestInt, su.parseBiggestUInt, su.parseFloat]) {
    for (const s of ["", "+", "12px", " 1", "1\n", "_1", "1_", "0x1", "١", "Infinity"]) {
      assert.throws(
        () => parse(s),
        (error) => error.name === "ValueError" && error.message.includes(JSON.stringify(s)),
      );
    }
    assert.throws(() => parse(undefined), valueError);
    assert.throws(() => parse("x".repeat(1e5)), (error) => error.message.length < 200);
  }
  assert.throws(() => su.parseUInt("-0"), valueError);
});

test("integer parsers overflow just past their range", () => {
  for (
    const [parse, edge, step] of [
      [su.parseInt, 2n ** 53n - 1n, 1n],
      [su.parseInt, 1n - 2n ** 53n, -1n],
      [su.parseUInt, 2n ** 53n - 1n, 1n],
      [su.parseBiggestInt, 2n ** 63n - 1n, 1n],
      [su.parseBiggestInt, -(2n ** 63n), -1n],
      [su.parseBiggestUInt, 2n ** 64n - 1n, 1n],
    ]
  ) {
    assert.equal(BigInt(parse(String(edge))), edge);
    assert.throws(() => parse(String(edge + step)), overflow);
    assert.throws(() => parse("9".repeat(400)), overflow);
    assert.equal(Number(parse("0".repeat(400) + "7")), 7);
  }
});

test("parseFloat reads decimal forms and C's special names", () => {
  const texts = [".5", "5.", "-0", "1_0.2_5E+0_1", "-INF", "NaN", "1e999", "9007199254740993.1"];
  assert.deepEqual(texts.map(su.parseFloat), [0.5, 5, -0, 102.5, -Infinity, NaN, Infinity, 2 ** 53 + 2]);
  for (const s of [".", "1e", "1_.5", "1._5", "1_e5", "1e_5"]) assert.throws(() => su.parseFloat(s), valueError, s);
});

test("parseBool and parseEnum pick from their lists", () => {
  assert.deepEqual(["yes", "on", "0", "n"].map(su.parseBool), [true, true, false, false]);
  assert.throws(() => su.parseBool("maybe"), valueError);
  assert.equal(su.parseEnum("bp_iec", su.BinaryPrefixMode), "bpIEC");
  assert.equal(su.parseEnum("aB", ["ab", "aB"]), "aB");
  assert.equal(su.parseEnum("x", ["", "a"], ""), "");
  assert.throws(() => su.parseEnum("Second", ["second"]), valueError);
});

test("64-bit integers go to every radix and back, keeping the low bits", () => {
  fc.assert(
    fc.property(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.integer({ min: 1, max: 30 }), (x, len) => {
      assert.equal(su.fromHex(su.toHex(x), "int64"), x);
      assert.equal(su.fromOct(su.toOct(x, 25), "int64"), x);
      assert.equal(su.fromBin(su.toBin(x, 70), "uint64"), BigInt.asUintN(64, x));
      assert.equal(su.fromHex(su.toHex(x), "int16"), Number(BigInt.asIntN(16, x)));
      assert.equal(su.toOct(x, len), BigInt.asUintN(3 * len, x).toString(8).padStart(len, "0"));
      assert.equal(su.parseBiggestInt(su.intToStr(x, len)), x);
    }),
    seeded,
  );
});

test("radix parsers take their own prefix and never round", () => {
  assert.deepEqual([su.parseHexInt("#f_f"), su.parseHexInt("0b1"), su.parseOctInt("0O17")], [255, 0xb1, 15]);
  assert.deepEqual([su.parseBinInt("0b11_0101"), su.fromHex("F".repeat(16))], [53, -1]);
  for (const s of ["", "0x", "0x_", "-1", "0x0x1"]) assert.throws(() => su.parseHexInt(s), valueError, s);
  assert.throws(() => su.parseHexInt("F".repeat(16)), overflow);
  assert.throws(() => su.fromHex("F".repeat(16), "uint"), overflow);
  assert.throws(() => su.fromHex("1", "int7"), valueError);
});

test("integers are written with their sign outside the padding and groups", () => {
  assert.deepEqual([su.intToStr(-5, 3), su.intToStr(-0), su.intToStr(1e21)], ["-005", "0", "1" + "0".repeat(21)]);
  assert.deepEqual(["-123", "-1234", "DEADBEEF", ""].map((s) => su.insertSep(s)), ["-123", "-1_234", "DE_ADB_EEF", ""]);
  assert.equal(su.toOctal("!"), "041");
  assert.throws(() => su.toHex(1.5), valueError);
  assert.throws(() => su.toHex(2n ** 64n), overflow);
});

test("formatFloat has C's notations and special values, but no bare point", () => {
  for (
    const [want, ...args] of [
      ["123.4560000000000", 123.456],
      ["1,23e+02", 123.456, "ffScientific", 2, ","],
      ["0.000100", 1e-4, "ffDefault", 3],
      ["1.00e-05", 1e-5, "ffDefault", 3],
      ["1.00e+03", 999.5, "ffDefault", 3],
      ["2", 2.5, "ffDefault", 0],
      ["2e+01", 25, "ffScientific", 0],
      ["1.3e+02", 125.00000000000001, "ffScientific", 1],
      ["-0", -0.5, "ffDecimal", 0],
      ["-0.00", -0, "ffDecimal", 2],
      ["99999999999999991611392.0", 1e23, "ffDecimal", 1],
      ["4.94e-324", 5e-324, "ffScientific", 2],
      ["1.5", 1.5, "ffDefault", -1],
      ["1e+06", 1e6, "ffDefault", -1],
      ["1.500000", 1.5, "ffDecimal", -1],
      ["-inf", -Infinity],
      ["nan", NaN],
    ]
  ) {
    assert.equal(su.formatFloat(...args), want);
    assert.equal(su.formatBiggestFloat(...args), want);
  }
  assert.throws(() => su.formatFloat(1, "ffDecimal", 33), valueError);
  assert.throws(() => su.formatFloat(1, "toString"), valueError);
});

test("formatFloat rounds the exact value, ties to even, at every precision", () => {
  const dyadic = fc.tuple(fc.integer({ min: 1, max: 1e9 }), fc.integer({ min: -50, max: 34 }));
  fc.assert(
    fc.property(dyadic, ([n, shift]) => {
      const exact = (BigInt(n) << 50n >> BigInt(shift)) * 10n ** 32n; // In units of 2^-50 × 10^-32.
      for (let places = 0; places <= 32; places++) {
        const unit = 10n ** BigInt(32 - places) << 50n, down = exact / unit, twice = exact % unit * 2n;
        const want = twice > unit || (twice === unit && down % 2n === 1n) ? down + 1n : down;
        assert.equal(BigInt(su.formatFloat(n / 2 ** shift, "ffDecimal", places, "")), want);
      }
    }),
    seeded,
  );
});

test("17 significant digits read back as the same number", () => {
  fc.assert(
    fc.property(finite, (x) => {
      assert.equal(su.parseFloat(su.formatFloat(x, "ffDefault", 17)), x);
      assert.equal(su.parseFloat(su.formatFloat(x, "ffScientific", 16)), x);
      assert.equal(su.parseFloat(su.formatEng(x, { precision: 16 })), x + 0);
    }),
    seeded,
  );
});

test("formatEng moves to the next exponent when rounding carries", () => {
  for (
    const [want, f, options] of [
      ["1.00e3", 999.999, { precision: 2, trim: false }],
      ["100.0", 99.99, { precision: 1, trim: false }],
      ["1 uF", 1e-6, { siPrefix: true, unit: "F" }],
      ["53e-3", 0.053, { precision: 0 }],
      ["-4,1 k", -4100, { siPrefix: true, decimalSep: ",", precision: 32 }],
      ["1e21 V", 1e21, { siPrefix: true, unit: "V" }],
      ["4.1e3 ", 4100, { useUnitSpace: true }],
      ["0.00", 0, { precision: 2, trim: false }],
      ["inf V", Infinity, { unit: "V" }],
    ]
  ) assert.equal(su.formatEng(f, options), want);
});

test("formatSize cuts down before it rounds, so it never reaches the next unit", () => {
  const sizes = [0, 1023, 1024, 1088, 2 ** 20 - 1, -1536, 2n ** 63n - 1n];
  const want = ["0B", "1023B", "1KiB", "1.062KiB", "1023.999KiB", "-1.5KiB", "7.999EiB"];
  assert.deepEqual(sizes.map((size) => su.formatSize(size)), want);
  assert.equal(su.formatSize(1536, { prefix: "bpColloquial", decimalSep: ",", includeSpace: true }), "1,5 kB");
  assert.throws(() => su.formatSize(NaN), valueError);
});

test("trimZeros touches only the fraction", () => {
  const texts = ["100", "10.00", "1.050e+10", ".00"];
  assert.deepEqual(texts.map((s) => su.trimZeros(s)), ["100", "10", "1.05e+10", "0"]);
});
