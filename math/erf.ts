import { ERF_HEAD, ERF_TAIL, ERFC_HEAD, ERFC_TAIL } from "./_coefficients.ts";
import { series, timesExponential } from "./_extended.ts";
import { add, divide, exactProduct, exactSum, multiply, type Pair } from "./_pair.ts";

/** The error function, within 4 ulp. */
export function erf(x: number): number {
  const size = Math.abs(x);
  // The low half of a pair would underflow here, and the first term is all that counts.
  if (size < 1e-280) return x * ERF_HEAD[0];
  if (size < 0.5) return erfNearZero(x)[0];
  return Math.sign(x) * (1 - upperTail(size));
}

/** 1 − erf(x), within 4 ulp even where that is tiny. */
export function erfc(x: number): number {
  if (Math.abs(x) < 0.5) return add([1, 0], erfNearZero(-x))[0];
  return x < 0 ? 2 - upperTail(-x) : upperTail(x);
}

function erfNearZero(x: number): Pair {
  return multiply([x, 0], series(ERF_HEAD, ERF_TAIL, x * x));
}

/** erfc from 0.5 up. Taking out e^(−x²) / (1 + 2x) leaves a curve flat enough for one polynomial. */
function upperTail(x: number): number {
  if (Number.isNaN(x)) return NaN;
  if (x > 28) return 0;
  const flattened = series(ERFC_HEAD, ERFC_TAIL, (x - 4) / (x + 4));
  return timesExponential(divide(flattened, exactSum(1, 2 * x)), exactProduct(-x, x));
}
