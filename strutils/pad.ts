import { OverflowError } from "../errors.ts";
import { checkAtLeast, checkChar, checkInteger, show } from "./_check.ts";

/**
 * `s`, `count` times over.
 *
 * @throws {OverflowError} If the engine cannot hold a string that long.
 */
export function repeat(s: string, count: number): string {
  checkAtLeast("count", count, 0);
  try {
    return s.repeat(count);
  } catch (cause) {
    if (!(cause instanceof RangeError)) throw cause;
    throw new OverflowError("STRING_TOO_LONG", `Cannot repeat ${show(s)} ${count} times: too long`, { cause });
  }
}

/** A string of `n` spaces. */
export function spaces(n: number): string {
  return repeat(" ", n);
}

/** Pads `s` on the left to `count` units, with a `padding` of one unit. */
export function align(s: string, count: number, padding = " "): string {
  return filler(s, count, padding) + s;
}

/** Pads `s` on the right to `count` units, with a `padding` of one unit. */
export function alignLeft(s: string, count: number, padding = " "): string {
  return s + filler(s, count, padding);
}

/** Pads `s` on both sides to `width` units, with a `fillChar` of one unit. An odd one goes on the right. */
export function center(s: string, width: number, fillChar = " "): string {
  checkInteger("width", width);
  const pad = filler(s, Math.max(width, 0), fillChar), left = pad.length >> 1;
  return pad.slice(0, left) + s + pad.slice(left);
}

function filler(s: string, count: number, padding: string): string {
  checkAtLeast("count", count, 0);
  checkChar("padding", padding);
  return repeat(padding, Math.max(count - s.length, 0));
}
