import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import * as su from "../../strutils/mod.ts";

const seeded = { seed: 4, numRuns: 300 };
const valueError = { name: "ValueError" };
const units = (max) => fc.array(fc.nat(max)).map((codes) => String.fromCharCode(...codes));

test("predicates want one or more ASCII characters of their kind", () => {
  const samples = ["", "ab", "AB", "a1", "12", "_a", " \v", "é", "a\n"];
  const accepted = (predicate) => samples.filter(predicate);
  assert.deepEqual(accepted(su.isAlphaAscii), ["ab", "AB"]);
  assert.deepEqual(accepted(su.isAlphaNumeric), ["ab", "AB", "a1", "12"]);
  assert.deepEqual(accepted(su.isDigit), ["12"]);
  assert.deepEqual(accepted(su.isSpaceAscii), [" \v"]);
  assert.deepEqual(accepted(su.isLowerAscii), ["ab"]);
  assert.deepEqual(accepted(su.isUpperAscii), ["AB"]);
  assert.deepEqual(accepted((s) => su.isLowerAscii(s, true)), ["ab", "a1", "_a", "a\n"]);
  assert.deepEqual(accepted(su.isEmptyOrWhitespace), ["", " \v"]);
  assert.deepEqual(accepted(su.validIdentifier), ["ab", "AB", "a1", "_a"]);
  assert.ok(su.isNilOrEmpty(null) && su.isNilOrWhitespace(undefined) && !su.isNilOrEmpty(" "));
});

test("letter case changes only in ASCII", () => {
  assert.deepEqual([su.toLowerAscii("AİB\u212a"), su.toUpperAscii("aßb")], ["aİb\u212a", "AßB"]);
  assert.deepEqual(["foo", "éa", ""].map(su.capitalizeAscii), ["Foo", "éa", ""]);
  assert.deepEqual([su.normalize("Foo_Bar"), su.nimIdentNormalize("Foo_Bar")], ["foobar", "Foobar"]);
});

test("lenient comparisons order strings as their normal forms", () => {
  const text = fc.string({ unit: fc.constantFrom(..."aAbB_[É"), maxLength: 4 });
  const order = (a, b) => a < b ? -1 : +(a > b);
  fc.assert(
    fc.property(text, text, (a, b) => {
      assert.equal(Math.sign(su.cmpIgnoreCase(a, b)), order(su.toLowerAscii(a), su.toLowerAscii(b)));
      assert.equal(Math.sign(su.cmpIgnoreStyle(a, b)), order(su.normalize(a), su.normalize(b)));
    }),
    seeded,
  );
});

test("ends are stripped of a set repeatedly and of a string once", () => {
  assert.equal(su.strip(" \u00a0a\n"), "\u00a0a");
  assert.equal(su.strip("vhellov", { leading: false, chars: su.charSet("v") }), "vhello");
  assert.deepEqual([su.removePrefix("yesyes", "yes"), su.removeSuffix("yeses", "es")], ["yes", "yes"]);
  assert.deepEqual([su.removeSuffix("a\r\n\n"), su.removeSuffix("a", "")], ["a", "a"]);
  assert.deepEqual(["a\n\n", "a\r\n", "a\f", "a\t"].map(su.stripLineEnd), ["a\n", "a", "a", "a\t"]);
});

test("deleteRange clamps a separate last index, but not a slice", () => {
  assert.deepEqual([su.deleteRange("abcde", 2, 999), su.deleteRange("abcde", [1, 2])], ["ab", "ade"]);
  assert.equal(su.deleteRange("ab", [1, 0]), "ab");
  for (const range of [[4, 5], [-1, 2]]) assert.throws(() => su.deleteRange("abcde", range), { name: "IndexError" });
});

test("padding counts code units and checks its arguments", () => {
  assert.deepEqual([su.align("😀", 3, "#"), su.alignLeft("a", 3), su.center("foo", 6)], ["#😀", "a  ", " foo  "]);
  assert.deepEqual([su.align("abc", 2), su.center("abc", -1), su.spaces(2)], ["abc", "abc", "  "]);
  assert.throws(() => su.align("a", 3, "ab"), valueError);
  assert.throws(() => su.repeat("a", 1.5), valueError);
  assert.throws(() => su.repeat("ab", 2 ** 40), { name: "OverflowError" });
});

test("indentation is added, measured and removed line by line", () => {
  assert.equal(su.indent("a\r\n\rb", 2, "$&"), "$&$&a\n$&$&\n$&$&b");
  assert.equal(su.indentation("    a\n\t\n \n  b"), 2);
  assert.equal(su.dedent("    a\r\n  b"), "  a\nb");
  assert.deepEqual([su.unindent("  a\n b"), su.unindent("> > > a", 2, "> ")], ["a\nb", "> a"]);
  assert.equal(su.unindent(" a", Infinity, ""), " a");
});

test("wordWrap fills lines greedily, and keeps line breaks and surrogate pairs", () => {
  assert.equal(su.wordWrap("aa bb cc\n\n  dd ee", 5), "aa bb\ncc\n\n  dd\nee");
  assert.equal(su.wordWrap("a bcdefgh i", 4), "a bc\ndefg\nh i");
  assert.equal(su.wordWrap("abcdefgh i", 4, false, su.Whitespace, "|"), "abcdefgh|i");
  assert.deepEqual([su.wordWrap("😀😀", 3), su.wordWrap("😀😀", 1)], ["😀\n😀", "😀\n😀"]);
  assert.throws(() => su.wordWrap("a", 0), valueError);
});

test("wordWrap loses no word character and makes no line too long", () => {
  const text = fc.string({ unit: fc.constantFrom("a", "b", "c", "😀", " ", "\n"), maxLength: 40, size: "max" });
  fc.assert(
    fc.property(text, fc.integer({ min: 2, max: 8 }), (s, width) => {
      const wrapped = su.wordWrap(s, width);
      assert.equal(wrapped.replace(/\s/g, ""), s.replace(/\s/g, ""));
      assert.ok(wrapped.split("\n").every((line) => line.length <= width && line.isWellFormed()));
    }),
    seeded,
  );
});

test("format counts a negative number from the last value", () => {
  assert.equal(su.format("${-1}0 $-3 $# ${-2}", -1, "b", "c"), "c0 -1 -1 b");
  for (const text of ["${-0}", "${-3}", "$-3", "${--1}"]) {
    assert.throws(() => su.format(text, "a", "b"), { name: "ValueError", code: "BAD_FORMAT" }, text);
  }
});

test("format fills numbered, successive and named placeholders with literal text", () => {
  assert.equal(su.format("$2$$ $# $# ${1}0", "$2", 7), "7$ $2 7 $20");
  assert.equal(su.format("$my_name ${MyName}s", ["myname", "a", "myName", "b"]), "a as");
  assert.equal(su.addf("$1", "$1", true), "$1true");
  for (const text of ["$", "$0", "$3", "$-", "${1", "${}", "$constructor", "$#$#$#"]) {
    assert.throws(() => su.format(text, "a", "b"), { name: "ValueError", code: "BAD_FORMAT" }, text);
  }
});

test("join and addSep put separators only between things", () => {
  assert.deepEqual([su.join([1, null, 2n], "-"), su.join(Uint8Array.of(1, 2)), su.join([])], ["1-null-2", "12", ""]);
  assert.deepEqual([su.addSep("[", ", ", 1), su.addSep("[2", ", ", 1)], ["[", "[2, "]);
});

test("escape gives printable ASCII that unescape reads back", () => {
  fc.assert(
    fc.property(fc.oneof(units(0xff), units(0xffff)), (s) => {
      assert.match(su.escape(s), /^[ -~]+$/);
      assert.equal(su.unescape(su.escape(s)), s);
    }),
    seeded,
  );
  assert.equal(su.escape("'\\\0\u0100", "<", ">"), String.raw`<\'\\\x00\u0100>`);
  assert.equal(su.unescape(String.raw`"\n"`), String.raw`\n`);
  for (const s of ['"', "a", '"a\\"', '"\\x4"', '"\\u12g4"']) assert.throws(() => su.unescape(s), valueError, s);
});

test("byte strings go to hexadecimal and back", () => {
  fc.assert(fc.property(units(0xff), (s) => su.parseHexStr(su.toHex(s)) === s), seeded);
  assert.equal(su.toHex(Uint8Array.of(0, 171)), "00AB");
  for (const s of ["a", "0g", "0x41"]) assert.throws(() => su.parseHexStr(s), valueError);
  assert.throws(() => su.toHex("\u0100"), valueError);
});

test("quoteIfContainsWhite quotes once", () => {
  assert.deepEqual(["a b", '"a b"', "ab"].map(su.quoteIfContainsWhite), ['"a b"', '"a b"', "ab"]);
});

test("long inputs overflow no stack", () => {
  const size = 300_000, lines = " a\n".repeat(size);
  assert.equal(su.parseHexStr("ff".repeat(size)), "\xff".repeat(size));
  assert.equal(su.dedent(lines).length, 2 * size);
  assert.equal(su.format(`$${size}`, su.splitWhitespace(lines)), "a");
  assert.equal(su.parseFloat(`0.${"3_".repeat(size)}3`), 1 / 3);
});
