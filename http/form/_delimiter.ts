import { encodeLatin1 } from "../../internal/host/text.ts";
import { CR, LF, SPACE, TAB } from "../message/syntax.ts";

const DASH = 0x2d;

/** A line break, two dashes and the boundary. */
export class Delimiter {
  readonly newline: string;
  readonly length: number;
  readonly #bytes: Uint8Array;
  /** Horspool's table: how far the search may move on, by the byte under the delimiter's last place. */
  readonly #shifts = new Uint16Array(256);

  constructor(newline: string, boundary: string) {
    this.newline = newline;
    this.#bytes = encodeLatin1(`${newline}--${boundary}`);
    this.length = this.#bytes.length;
    this.#shifts.fill(this.length);
    for (let i = 0; i < this.length - 1; i++) this.#shifts[this.#bytes[i]] = this.length - 1 - i;
  }

  /** Whether the delimiter, less its first `skipped` bytes, stands at `at`; "maybe" if the input ends too soon. */
  matchAt(input: Uint8Array, at: number, skipped = 0): "no" | "maybe" | "next" | "last" {
    for (let i = skipped; i < this.length; i++, at++) {
      if (at === input.length) return "maybe";
      if (input[at] !== this.#bytes[i]) return "no";
    }
    if (at === input.length) return "maybe";
    const after = input[at];
    if (after === CR || after === LF || after === SPACE || after === TAB) return "next";
    if (after !== DASH) return "no";
    return at + 1 === input.length ? "maybe" : input[at + 1] === DASH ? "last" : "no";
  }

  /**
   * The first place where the delimiter does or may start, or the input's length. Its first byte occurs in it only
   * once, so failed comparisons never overlap and the worst case is linear too.
   */
  search(input: Uint8Array): number {
    const [first, last, shifts] = [this.#bytes[0], this.length - 1, this.#shifts];
    let at = 0;
    for (; at + last < input.length; at += shifts[input[at + last]]) {
      if (input[at] === first && this.matchAt(input, at) !== "no") return at;
    }
    while (at < input.length && this.matchAt(input, at) === "no") at++;
    return at;
  }
}
