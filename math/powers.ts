import { exponentOf, scale } from "./_bits.ts";
import { add, divide, exactProduct, multiply, type Pair } from "./_pair.ts";

/** The square root. */
export function sqrt(x: number): number {
  return Math.sqrt(x);
}

/** The cube root. */
export function cbrt(x: number): number {
  return Math.cbrt(x);
}

/** √(x² + y²), with no overflow or underflow on the way. */
export function hypot(x: number, y: number): number {
  const larger = Math.max(Math.abs(x), Math.abs(y));
  if (larger === 0 || !Number.isFinite(larger)) return Math.hypot(x, y);
  // V8's own is up to 2 ulp off. One step of Newton's method on the exact sum rounds the root well.
  const k = exponentOf(larger), a = scale(x, -k), b = scale(y, -k);
  const square = add(exactProduct(a, a), exactProduct(b, b)), root = Math.sqrt(square[0]);
  return scale(root + add(square, exactProduct(-root, root))[0] / (2 * root), k);
}

/** e to the power `x`. */
export function exp(x: number): number {
  return Math.exp(x);
}

/** The natural logarithm. */
export function ln(x: number): number {
  return Math.log(x);
}

/** The logarithm to base 2. */
export function log2(x: number): number {
  return Math.log2(x);
}

/** The logarithm to base 10. */
export function log10(x: number): number {
  return Math.log10(x);
}

/** The logarithm of `x` to `base`. */
export function log(x: number, base: number): number {
  if (base === 2) return Math.log2(x);
  if (base === 10) return Math.log10(x);
  return Math.log(x) / Math.log(base);
}

/** `x` to the power `y`. As in C, and unlike `**`, 1 to any power and −1 to an infinite one are 1. */
export function pow(x: number, y: number): number {
  if (x === 1 || (x === -1 && Math.abs(y) === Infinity)) return 1;
  // JavaScriptCore takes small whole powers by repeated multiplication, which strays by hundreds of ulp.
  if (Number.isInteger(y) && Math.abs(y) <= 1024 && Number.isFinite(x) && x !== 0) return wholePower(x, y);
  return Math.pow(x, y);
}

function wholePower(x: number, n: number): number {
  if (n === 2) return x * x;
  // With a significand between √½ and √2, no step leaves the range of a pair.
  let k = exponentOf(x);
  if (Math.abs(scale(x, -k)) > Math.SQRT2) k++;
  let result: Pair = [1, 0], square: Pair = [scale(x, -k), 0];
  for (let bits = Math.abs(n); bits > 0; bits >>= 1) {
    if (bits & 1) result = multiply(result, square);
    if (bits > 1) square = multiply(square, square);
  }
  return scale((n < 0 ? divide([1, 0], result) : result)[0], k * n);
}
