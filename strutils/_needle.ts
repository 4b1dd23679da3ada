/** The engines' own searches can cost text length × needle length, so they get only needles up to this long. */
export const SHORT_NEEDLE = 32;

/**
 * Searches for one non-empty string in linear time. A long needle is matched by Knuth–Morris–Pratt, with the engine
 * leaping to the next place where its start occurs.
 */
export class Needle {
  readonly #text: string;
  #borders: Int32Array | undefined;

  constructor(text: string) {
    this.#text = text;
  }

  /** The first match in `s` that starts at `from` or later, or -1. */
  first(s: string, from: number): number {
    return this.#text.length <= SHORT_NEEDLE ? s.indexOf(this.#text, from) : this.#resume(s, from, 0);
  }

  /** The match after the one at `at`, which it may overlap, or -1. */
  following(s: string, at: number): number {
    const { length } = this.#text;
    return length <= SHORT_NEEDLE ? s.indexOf(this.#text, at + 1) : this.#resume(s, at + length, length);
  }

  /** Goes on from `position`, before which `matched` units are known to match. */
  #resume(s: string, position: number, matched: number): number {
    const text = this.#text, head = text.slice(0, SHORT_NEEDLE), table = this.#borders ??= borders(text);
    if (matched === text.length) matched = table[matched];
    while (position < s.length) {
      if (matched === 0) {
        const at = s.indexOf(head, position);
        if (at < 0) break;
        position = at + SHORT_NEEDLE;
        matched = SHORT_NEEDLE;
      } else if (s.charCodeAt(position) === text.charCodeAt(matched)) {
        position++;
        if (++matched === text.length) return position - matched;
      } else matched = table[matched];
    }
    return -1;
  }
}

/** The mirror image of {@link Needle}. */
export class BackwardNeedle {
  readonly #text: string;
  #borders: Int32Array | undefined;

  constructor(text: string) {
    this.#text = text;
  }

  /** The last match that lies within the first `end` units of `s`, or -1. */
  last(s: string, end: number): number {
    const text = this.#text;
    if (end < text.length) return -1;
    if (text.length <= SHORT_NEEDLE) return s.lastIndexOf(text, end - text.length);
    const tail = text.slice(-SHORT_NEEDLE), table = this.#borders ??= borders(text.split("").reverse().join(""));
    for (let matched = 0; end >= text.length - matched;) {
      if (matched === 0) {
        end = s.lastIndexOf(tail, end - SHORT_NEEDLE);
        matched = SHORT_NEEDLE;
      } else if (s.charCodeAt(end - 1) === text.charCodeAt(text.length - 1 - matched)) {
        end--;
        if (++matched === text.length) return end;
      } else matched = table[matched];
    }
    return -1;
  }
}

/** For each prefix of `text`, by length: how long its longest proper prefix is that is also its suffix. */
function borders(text: string): Int32Array {
  const table = new Int32Array(text.length + 1);
  for (let i = 1, border = 0; i < text.length; i++) {
    while (border > 0 && text.charCodeAt(i) !== text.charCodeAt(border)) border = table[border];
    if (text.charCodeAt(i) === text.charCodeAt(border)) border++;
    table[i + 1] = border;
  }
  return table;
}
