/** Whether `x` is a typed array of bigints, which shows even when it is empty. */
export function isBigArray(x: unknown): boolean {
  return x instanceof BigInt64Array || x instanceof BigUint64Array;
}

export function holdsBigInts(x: ArrayLike<number | bigint>): x is ArrayLike<bigint> {
  return x.length > 0 ? typeof x[0] === "bigint" : isBigArray(x);
}
