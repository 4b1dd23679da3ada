// Arithmetic with about 106 bits, on the error-free sums and products of Knuth and Dekker. Operands must be finite, and
// factors below 2^996.

/** The exact sum of two doubles, the first of which is that sum rounded. */
export type Pair = readonly [high: number, low: number];

export function exactSum(a: number, b: number): Pair {
  const sum = a + b, bPart = sum - a;
  return [sum, (a - (sum - bPart)) + (b - bPart)];
}

export function exactProduct(a: number, b: number): Pair {
  const product = a * b, aHigh = upperHalf(a), aLow = a - aHigh, bHigh = upperHalf(b), bLow = b - bHigh;
  return [product, aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow];
}

/** The leading 26 bits, so that products of halves are exact. */
function upperHalf(x: number): number {
  const spread = x * 134217729; // 2^27 + 1
  return spread - (spread - x);
}

export function add(a: Pair, b: Pair): Pair {
  const sum = exactSum(a[0], b[0]);
  return exactSum(sum[0], sum[1] + a[1] + b[1]);
}

export function negate(a: Pair): Pair {
  return [-a[0], -a[1]];
}

export function multiply(a: Pair, b: Pair): Pair {
  const product = exactProduct(a[0], b[0]);
  return exactSum(product[0], product[1] + a[0] * b[1] + a[1] * b[0]);
}

export function divide(a: Pair, b: Pair): Pair {
  const quotient = a[0] / b[0], back = exactProduct(quotient, b[0]);
  return exactSum(quotient, (a[0] - back[0] - back[1] + a[1] - quotient * b[1]) / b[0]);
}
