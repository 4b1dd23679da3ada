// `toFixed` and `toExponential` give exact digits, but take a tie away from zero where C takes it to the even digit.
// These routines use them and mend only the ties. `x` is finite and not negative throughout.

import { badArgument } from "./_check.ts";

/** The number `d.ddd… × 10^exponent`. */
export interface Scientific {
  readonly digits: string;
  readonly exponent: number;
}

/** Rounds `x` to `count` significant digits. */
export function significantDigits(x: number, count: number): Scientific {
  const rounded = parse(x.toExponential(count - 1));
  if (!isTie(x, count - 1 - rounded.exponent)) return rounded;
  const { digits, exponent } = parse(x.toExponential(count));
  return isEven(digits[count - 1]) ? { digits: digits.slice(0, count), exponent } : rounded;
}

/** Writes `x` with `places` digits after the point, and no point if there are none. */
export function fixed(x: number, places: number, point: string): string {
  // From 1e21 up, toFixed changes to an exponent.
  let digits = x >= 1e21 ? BigInt(x) + "0".repeat(places) : x.toFixed(places).replace(".", "");
  if (isTie(x, places)) {
    const truncated = x.toFixed(places + 1).replace(".", "").slice(0, -1);
    if (isEven(truncated.slice(-1))) digits = truncated;
  }
  return withPoint(digits, digits.length - places, point);
}

/** Puts `point` after the first `whole` digits, if any follow them. */
export function withPoint(digits: string, whole: number, point: string): string {
  return whole < digits.length ? digits.slice(0, whole) + point + digits.slice(whole) : digits;
}

/** C's spelling of NaN and the infinities. */
export function notFinite(f: number): string {
  if (typeof f !== "number") throw badArgument("f", f, "a number");
  return f > 0 ? "inf" : f < 0 ? "-inf" : "nan";
}

export function checkPrecision(precision: number, min: number): void {
  if (Number.isInteger(precision) && precision >= min && precision <= 32) return;
  throw badArgument("precision", precision, `an integer from ${min} to 32`);
}

/** Whether 2 × x × 10^places is an odd integer. Scaling by a power of 2 is exact, and powers of 5 are odd. */
function isTie(x: number, places: number): boolean {
  const scaled = x * 2 ** (places + 1);
  return scaled % 2 === 1 && (places >= 0 || BigInt(scaled) % 5n ** BigInt(-places) === 0n);
}

function isEven(digit: string): boolean {
  return Number(digit) % 2 === 0;
}

function parse(text: string): Scientific {
  const e = text.indexOf("e");
  return { digits: text[0] + text.slice(2, e), exponent: Number(text.slice(e + 1)) };
}
