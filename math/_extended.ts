// A logarithm and an exponential with bits to spare. They use nothing of `Math` that an engine may round its own way,
// so what is built on them gives the same bits on every runtime.

import { exponentOf, scale } from "./_bits.ts";
import { ATANH_TAIL, EXP_TAIL, LN_2, THIRD } from "./_coefficients.ts";
import { add, divide, exactSum, multiply, type Pair } from "./_pair.ts";

export function polynomial(coefficients: readonly number[], x: number): number {
  let sum = 0;
  for (let i = 0; i < coefficients.length; i++) sum = sum * x + coefficients[i];
  return sum;
}

/** head + x × tail(x). The head keeps its low bits, so the tail's rounding errors count only by its share. */
export function series(head: Pair, tail: readonly number[], x: number): Pair {
  return add(head, [x * polynomial(tail, x), 0]);
}

/** ln x for a positive `x`, within about 2^-65. */
export function logarithm(x: Pair): Pair {
  // With x = m × 2^k and m between √½ and √2, ln m = 2 atanh s.
  let k = exponentOf(x[0]);
  if (scale(x[0], -k) > Math.SQRT2) k++;
  const m: Pair = [scale(x[0], -k), scale(x[1], -k)];
  const s = divide(add(m, [-1, 0]), add(m, [1, 0])), square = multiply(s, s);
  const atanh = add(s, multiply(multiply(s, square), series(THIRD, ATANH_TAIL, square[0])));
  return add(multiply(LN_2, [k, 0]), add(atanh, atanh));
}

/** factor × e^x, rounded at the end, though e^x alone may be out of range. */
export function timesExponential(factor: Pair, x: Pair): number {
  const k = Math.round(x[0] / LN_2[0]), r = add(x, multiply(LN_2, [-k, 0]));
  const power = add(exactSum(1, r[0]), [r[1] * (1 + r[0]) + r[0] * r[0] * polynomial(EXP_TAIL, r[0]), 0]);
  return scale(multiply(factor, power)[0], k);
}
