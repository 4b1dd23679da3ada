import { checkChar } from "./_check.ts";

/** Inclusive bounds, as code units. */
type CodeRange = [first: number, last: number];

/**
 * An immutable set of UTF-16 code units.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { AllChars, charRange, charSet, Digits, find } from "netkit/strutils";
 * assert.ok(charRange("a", "f").union(charSet("_-")).has("_"));
 * assert.equal(find("01A34", AllChars.difference(Digits)), 2);
 * ```
 */
export class CharSet {
  /** Sorted, and none touches the next. */
  readonly #ranges: CodeRange[] = [];
  /** One bit for each ASCII character, so that most look-ups need no search. */
  readonly #ascii = new Int32Array(4);

  /** Makes a set from strings, whose every unit is a member, and inclusive `[first, last]` ranges. */
  constructor(members: Iterable<string | readonly [first: string, last: string]> = []) {
    const ranges: CodeRange[] = [];
    for (const member of members) {
      if (typeof member === "string") {
        for (let i = 0; i < member.length; i++) ranges.push([member.charCodeAt(i), member.charCodeAt(i)]);
      } else {
        checkChar("the start of a range", member[0]);
        checkChar("the end of a range", member[1]);
        ranges.push([member[0].charCodeAt(0), member[1].charCodeAt(0)]);
      }
    }
    this.#fill(ranges);
  }

  /** Whether `chars` is not empty and each of its units is a member. */
  has(chars: string): boolean {
    return chars !== "" && allCharsInSet(chars, this);
  }

  /** Whether the unit with this code, as `charCodeAt` gives it, is a member. */
  hasCode(code: number): boolean {
    if (code >>> 0 === code && code < 128) return (this.#ascii[code >> 5] & (1 << code)) !== 0;
    let low = 0, high = this.#ranges.length;
    while (low < high) {
      const middle = (low + high) >> 1, range = this.#ranges[middle];
      if (code > range[1]) low = middle + 1;
      else if (code >= range[0]) return true;
      else high = middle;
    }
    return false;
  }

  /** The units that are in this set or in `other`. */
  union(other: CharSet): CharSet {
    return new CharSet().#fill(this.#ranges.concat(other.#ranges));
  }

  /** The units that are in this set and not in `other`. */
  difference(other: CharSet): CharSet {
    return this.#complement().union(other).#complement();
  }

  #complement(): CharSet {
    const gaps: CodeRange[] = [];
    let next = 0;
    for (const [first, last] of this.#ranges) {
      gaps.push([next, first - 1]);
      next = last + 1;
    }
    gaps.push([next, 0xffff]);
    return new CharSet().#fill(gaps);
  }

  #fill(ranges: CodeRange[]): this {
    for (const [first, last] of ranges.sort((a, b) => a[0] - b[0])) {
      if (first > last) continue;
      const previous = this.#ranges.at(-1);
      if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
      else this.#ranges.push([first, last]);
      for (let code = first; code <= last && code < 128; code++) this.#ascii[code >> 5] |= 1 << code;
    }
    return this;
  }
}

/** The set of the code units in `chars`. */
export function charSet(chars: string): CharSet {
  return new CharSet([chars]);
}

/** The set of the code units from `first` through `last`; empty when `last` comes before `first`. */
export function charRange(first: string, last: string): CharSet {
  return new CharSet([[first, last]]);
}

/** Whether every unit of `s` is in `theSet`. True for the empty string. */
export function allCharsInSet(s: string, theSet: CharSet): boolean {
  for (let i = 0; i < s.length; i++) if (!theSet.hasCode(s.charCodeAt(i))) return false;
  return true;
}

/** Space, tab, line feed, vertical tab, form feed and carriage return. */
export const Whitespace: CharSet = /* @__PURE__ */ new CharSet(" \t\n\v\f\r");
/** The ASCII letters. */
export const Letters: CharSet = /* @__PURE__ */ new CharSet([["A", "Z"], ["a", "z"]]);
/** The decimal digits. */
export const Digits: CharSet = /* @__PURE__ */ new CharSet([["0", "9"]]);
/** The hexadecimal digits, in both cases. */
export const HexDigits: CharSet = /* @__PURE__ */ new CharSet([["0", "9"], ["A", "F"], ["a", "f"]]);
/** What an identifier is made of: ASCII letters, digits and the underscore. */
export const IdentChars: CharSet = /* @__PURE__ */ new CharSet([["A", "Z"], ["a", "z"], ["0", "9"], "_"]);
/** What an identifier starts with: ASCII letters and the underscore. */
export const IdentStartChars: CharSet = /* @__PURE__ */ new CharSet([["A", "Z"], ["a", "z"], "_"]);
/** Carriage return and line feed. */
export const Newlines: CharSet = /* @__PURE__ */ new CharSet("\r\n");
/** Every UTF-16 code unit. `AllChars.difference(set)` inverts a set. */
export const AllChars: CharSet = /* @__PURE__ */ new CharSet([["\0", "\uffff"]]);
