import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import * as su from "../../strutils/mod.ts";

const seeded = { seed: 4, numRuns: 400 };
const over = (units, maxLength) => fc.string({ unit: fc.constantFrom(...units), maxLength, size: "max" });

/** A needle on either side of the length where the method changes, in a text made of its own pieces. */
const haystack = fc.tuple(over("aab", 3), fc.integer({ min: 1, max: 40 }), over("ab", 2)).chain(([unit, n, end]) => {
  const sub = (unit || "a").repeat(n) + end;
  const piece = fc.oneof(over("ab", 2), fc.constant(sub), fc.nat(sub.length).map((i) => sub.slice(i)));
  return fc.tuple(fc.array(piece, { maxLength: 8 }).map((pieces) => pieces.join("")), fc.constant(sub));
});
const matchesOf = (s, sub) => [...s].map((_, i) => i).filter((i) => s.startsWith(sub, i));

test("sets agree with a model under union and difference", () => {
  const unit = fc.constantFrom("\0", "\x1f", " ", "a", "b", "\x7f", "\x80", "中", "\ufffe", "\uffff");
  fc.assert(
    fc.property(unit, unit, unit, unit, unit, (a, b, c, d, x) => {
      const left = su.charRange(a, b),
        right = su.charRange(c, d),
        inLeft = a <= x && x <= b,
        inRight = c <= x && x <= d;
      assert.equal(left.union(right).has(x), inLeft || inRight);
      assert.equal(left.difference(right).has(x), inLeft && !inRight);
      assert.equal(left.has(x), inLeft);
    }),
    seeded,
  );
});

test("a set has a string when it has every unit, and never has the empty string", () => {
  assert.deepEqual(["7", "42", "4a", ""].map((s) => su.Digits.has(s)), [true, true, false, false]);
  assert.ok(su.allCharsInSet("", su.Digits));
  assert.ok(su.charSet("😀").has("😀"));
  assert.ok(!su.AllChars.hasCode(NaN));
  assert.throws(() => su.charRange("ab", "z"), { name: "ValueError" });
});

test("find, rfind and count agree with a plain scan", () => {
  fc.assert(
    fc.property(haystack, fc.nat(60), fc.integer({ min: -50, max: 300 }), ([s, sub], start, last) => {
      const all = matchesOf(s, sub), inside = all.filter((i) => i >= start && (last < 0 || i + sub.length <= last + 1));
      assert.equal(su.find(s, sub, start, last), inside[0] ?? -1);
      assert.equal(su.find(new su.SkipTable(sub), s, sub, start, last), inside[0] ?? -1);
      assert.equal(su.rfind(s, sub, start, last), inside.at(-1) ?? -1);
      assert.equal(su.count(s, sub, true), all.length);
      assert.equal(su.count(s, sub), s.split(sub).length - 1);
      assert.equal(su.contains(s, sub), all.length > 0);
    }),
    seeded,
  );
});

test("a set is searched for within the range", () => {
  assert.deepEqual([su.find("a1b2c", su.Digits, 2), su.find("a1b2c", su.Digits, 2, 2)], [3, -1]);
  assert.deepEqual([su.rfind("a1b2c", su.Digits), su.rfind("a1b2c", su.Digits, 0, 2)], [3, 1]);
  assert.equal(su.count("a1b2c", su.Letters), 3);
});

test("an empty substring is found where the search starts, replaces nothing and cannot be counted", () => {
  assert.deepEqual([0, 2, 3, 4].map((start) => su.find("abc", "", start)), [0, 2, 3, -1]);
  assert.deepEqual([su.rfind("abc", ""), su.rfind("abc", "", 0, 1)], [3, 1]);
  assert.equal(su.replace("abc", "", "x") + su.replaceWord("a b", "", "x"), "abca b");
  assert.throws(() => su.count("abc", ""), { name: "ValueError" });
});

test("a search refuses a bad start, and a table made for another string", () => {
  for (const start of [-1, 0.5, NaN]) assert.throws(() => su.find("a", "a", start), { name: "ValueError" });
  assert.throws(() => su.find(new su.SkipTable("a"), "ab", "b"), { name: "ValueError" });
});

test("prefixes and abbreviations are recognised", () => {
  assert.ok(su.startsWith("header", "head") && su.endsWith("header", "der") && su.continuesWith("header", "ad", 2));
  assert.ok(!su.continuesWith("header", "ad", 3));
  assert.deepEqual(["pu", "pul", "x", "push"].map((s) => su.abbrev(s, ["pushd", "pull", "push"])), [-2, 1, -1, 2]);
});

test("split and replace agree with the built-ins, and rsplit is their mirror image", () => {
  const flip = (s) => [...s].reverse().join("");
  fc.assert(
    fc.property(haystack, fc.integer({ min: -1, max: 3 }), ([s, sep], maxsplit) => {
      const all = s.split(sep), cuts = maxsplit < 0 ? all.length - 1 : Math.min(maxsplit, all.length - 1);
      const pieces = [...all.slice(0, cuts), all.slice(cuts).join(sep)];
      assert.deepEqual(su.split(s, sep, maxsplit), pieces);
      assert.deepEqual([...su.rsplitIter(flip(s), flip(sep), maxsplit)], pieces.map(flip));
      assert.deepEqual(su.rsplit(flip(s), flip(sep), maxsplit), pieces.map(flip).reverse());
      assert.equal(su.replace(s, sep, "$&"), all.join("$&"));
    }),
    seeded,
  );
});

test("splitting at a set, at lines and at whitespace agrees with regular expressions", () => {
  fc.assert(
    fc.property(over("ab \t\r\n\u00a0", 12), (s) => {
      assert.deepEqual(su.split(s), s.split(/[ \t\r\n]/));
      assert.deepEqual(su.rsplit(s), su.split(s));
      assert.deepEqual([...su.splitWhitespaceIter(s)], su.split(s).filter(Boolean));
      assert.deepEqual(su.splitWhitespace(s), su.split(s).filter(Boolean));
      assert.deepEqual(su.splitLines(s), s.split(/\r\n|\r|\n/));
      assert.equal(su.countLines(s), su.splitLines(s).length);
      assert.equal(su.splitLines(s, true).join(""), s);
      assert.deepEqual([...su.tokenize(s)].map(({ token }) => token), s.match(/[ \t\r\n]+|[^ \t\r\n]+/g) ?? []);
    }),
    seeded,
  );
  assert.deepEqual(su.splitWhitespace("  foo \t bar  baz  ", 1), ["foo", "bar  baz  "]);
  assert.deepEqual([su.split("a b", ""), su.rsplit("a b c", su.Whitespace, 1)], [["a b"], ["a b", "c"]]);
});

test("iterators look no further than the piece they yield", () => {
  let looks = 0;
  const counting = new (class extends su.CharSet {
    hasCode(code) {
      looks++;
      return super.hasCode(code);
    }
  })(" ");
  for (const iterate of [su.splitIter, su.rsplitIter, su.tokenize]) iterate("ab ".repeat(1000), counting).next();
  assert.ok(looks > 0 && looks < 12, `${looks} looks`);
});

test("replaceWord respects letters of any script, and tries matches that overlap a refused one", () => {
  assert.equal(su.replaceWord("cafe café “caf” 𝒳caf", "caf", "x"), "cafe café “x” 𝒳caf");
  assert.equal(su.replaceWord("ba a a a", "a a", "x"), "ba x a");
});

test("multiReplace applies the earliest rule that matches at each position", () => {
  const rule = fc.tuple(fc.oneof(over("abc", 4), over("abc", 2).map(su.charSet)), over("abx", 2));
  fc.assert(
    fc.property(over("abc", 30), fc.array(rule, { maxLength: 6 }), (s, rules) => {
      let want = "";
      for (let i = 0; i < s.length;) {
        const hit = rules.find(([from]) => typeof from === "string" ? from && s.startsWith(from, i) : from.has(s[i]));
        want += hit ? hit[1] : s[i];
        i += hit?.[0].length ?? 1;
      }
      assert.equal(su.multiReplace(s, rules), want);
    }),
    { ...seeded, numRuns: 1500 },
  );
});

test("editDistance agrees with the full matrix, in one band and in many", () => {
  const matrix = (a, b) => {
    let row = Array.from({ length: b.length + 1 }, (_, j) => j);
    for (let i = 0; i < a.length; i++) {
      const next = [i + 1];
      for (let j = 0; j < b.length; j++) next.push(Math.min(next[j] + 1, row[j + 1] + 1, row[j] + +(a[i] !== b[j])));
      row = next;
    }
    return row[b.length];
  };
  const text = over(["a", "b", "\uffff", "😀"], 100);
  fc.assert(fc.property(text, text, (a, b) => su.editDistance(a, b) === matrix(a, b)), seeded);
  const a = "abc".repeat(400), b = "cab-".repeat(290);
  assert.equal(su.editDistance(a, b), matrix(a, b));
});
