let view: DataView | undefined;

function scratch(): DataView {
  return view ??= new DataView(new ArrayBuffer(8));
}

/** ⌊log₂ |x|⌋, exactly, for a finite `x` that is not zero. */
export function exponentOf(x: number): number {
  const bits = scratch();
  bits.setFloat64(0, x);
  const biased = bits.getUint16(0) >> 4 & 0x7ff;
  return biased === 0 ? exponentOf(x * 2 ** 64) - 64 : biased - 1023;
}

/** x × 2^n, in two steps because 2^n itself may not fit. */
export function scale(x: number, n: number): number {
  const bounded = Math.max(-2044, Math.min(n, 2046)), half = bounded >> 1;
  return x * powerOfTwo(half) * powerOfTwo(bounded - half);
}

function powerOfTwo(n: number): number {
  const bits = scratch();
  bits.setUint32(0, (n + 1023) << 20);
  bits.setUint32(4, 0);
  return bits.getFloat64(0);
}
