import { LGAMMA_HEAD, LGAMMA_TAIL, SINC_HEAD, SINC_TAIL, STIRLING_HEAD, STIRLING_TAIL } from "./_coefficients.ts";
import { logarithm, polynomial, series, timesExponential } from "./_extended.ts";
import { add, divide, exactProduct, exactSum, multiply, negate, type Pair } from "./_pair.ts";

/** From here up, Stirling's series is accurate enough. */
const LARGE = 10;
/** Below this size, Γ(x) rounds as 1/x does. */
const TINY = 1e-18;

/**
 * The gamma function, within 4 ulp: `gamma(n + 1)` is n!, exactly as long as a double can hold it. It is ±Infinity at ±0
 * and NaN at the negative integers.
 */
export function gamma(x: number): number {
  if (Math.abs(x) < TINY) return 1 / x;
  if (x > 172) return Infinity;
  if (!Number.isFinite(x) || (x < 0 && Number.isInteger(x))) return NaN;
  if (x < -200) return Math.floor(x) % 2 === 0 ? 0 : -0;
  if (x <= -LARGE) return timesExponential(divide([1, 0], reflection(x)), negate(stirling([-x, 0])));
  if (Number.isInteger(x)) return factorial(x - 1);
  const { shifted, product } = shiftUp(x);
  return timesExponential(divide([1, 0], product), stirling(shifted));
}

/**
 * The gamma function.
 *
 * @deprecated Use {@link gamma}.
 */
export function tgamma(x: number): number {
  return gamma(x);
}

/**
 * ln |Γ(x)|, within 4 ulp, or 1e-15 near its zeros below 0. It stays finite long after {@link gamma} has overflowed, and
 * is Infinity at 0 and the negative integers.
 */
export function lgamma(x: number): number {
  if (Number.isNaN(x)) return NaN;
  if (!Number.isFinite(x) || (x <= 0 && Number.isInteger(x))) return Infinity;
  if (Math.abs(x) < TINY) return -logOfSize([x, 0])[0];
  // Only x (ln x − 1) counts here. Scaling keeps x within reach of `multiply`.
  if (x > 2 ** 64) return multiply([x / 2 ** 64, 0], add(logarithm([x, 0]), [-1, 0]))[0] * 2 ** 64;
  if (x >= LARGE) return stirling([x, 0])[0];
  if (x <= -LARGE) return -add(stirling([-x, 0]), logOfSize(reflection(x)))[0];
  // Around the zeros at 1 and 2, the difference below would cancel.
  if (Math.abs(x - 2) <= 0.25) return nearTwo(x - 2)[0];
  if (Math.abs(x - 1) <= 0.25) return add(nearTwo(x - 1), negate(logarithm([x, 0])))[0];
  const { shifted, product } = shiftUp(x);
  return add(stirling(shifted), negate(logOfSize(product)))[0];
}

/** ln Γ(x) for x ≥ LARGE. */
function stirling(x: Pair): Pair {
  const main = add(multiply(add(x, [-0.5, 0]), logarithm(x)), negate(x));
  return add(main, add(STIRLING_HEAD, [polynomial(STIRLING_TAIL, 1 / (x[0] * x[0])) / x[0], 0]));
}

/** Finds `shifted` ≥ LARGE and `product` such that Γ(x) = Γ(shifted) / product. */
function shiftUp(x: number): { shifted: Pair; product: Pair } {
  let product: Pair = [1, 0], steps = 0;
  for (; x + steps < LARGE; steps++) product = multiply(product, exactSum(x, steps));
  return { shifted: exactSum(x, steps), product };
}

/** −x sin(πx) / π, which by Euler's reflection formula is 1 / (Γ(x) Γ(−x)). */
function reflection(x: number): Pair {
  const nearest = Math.round(x), r = x - nearest, square = exactProduct(r, r);
  const sinc = add([1, 0], multiply(square, series(SINC_HEAD, SINC_TAIL, square[0])));
  return multiply(exactProduct(nearest % 2 === 0 ? -x : x, r), sinc);
}

/** ln Γ(2 + t). */
function nearTwo(t: number): Pair {
  return multiply([t, 0], series(LGAMMA_HEAD, LGAMMA_TAIL, t));
}

function logOfSize(x: Pair): Pair {
  return logarithm(x[0] < 0 ? negate(x) : x);
}

function factorial(n: number): number {
  let product: Pair = [2 ** -64, 0]; // Scaled down, to keep 170! within reach of `multiply`.
  for (let factor = 2; factor <= n; factor++) product = multiply(product, [factor, 0]);
  return product[0] * 2 ** 64;
}
