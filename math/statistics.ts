/** The arithmetic mean; NaN if `x` is empty. */
export function mean(x: ArrayLike<number>): number {
  const plain = scaledSum(x, 1) / x.length;
  // The sum can overflow where the mean does not.
  return Number.isFinite(plain) ? plain : scaledSum(x, 2 ** -64) / x.length * 2 ** 64;
}

/** Adds up the elements times `factor`, and gives back what each addition rounded away. */
function scaledSum(x: ArrayLike<number>, factor: number): number {
  let total = 0, lost = 0;
  for (let i = 0; i < x.length; i++) {
    const term = x[i] * factor, next = total + term;
    lost += Math.abs(total) >= Math.abs(term) ? total - next + term : term - next + total;
    total = next;
  }
  return Number.isFinite(total) ? total + lost : total;
}

/** The population variance, which divides by n; NaN if `x` is empty. */
export function variance(x: ArrayLike<number>): number {
  const centre = mean(x);
  let squares = 0, drift = 0;
  for (let i = 0; i < x.length; i++) {
    const deviation = x[i] - centre;
    squares += deviation * deviation;
    drift += deviation;
  }
  if (squares === Infinity) return Infinity;
  // `drift` would be 0 had the mean not been rounded.
  return Math.max(squares - drift * (drift / x.length), 0) / x.length;
}

/**
 * Statistics of a stream of numbers, in constant memory. Before the first one, all but `n` and `sum` are NaN.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { RunningStat } from "netkit/math";
 * const latency = new RunningStat();
 * for (const ms of [10, 30]) latency.push(ms);
 * assert.deepEqual([latency.mean, latency.standardDeviation], [20, 10]);
 * ```
 */
export class RunningStat {
  #n = 0;
  #sum = 0;
  #min = NaN;
  #max = NaN;
  #mean = 0;
  /** The sum of squared deviations, by Welford's update, which does not cancel as a sum of squares would. */
  #squares = 0;

  /** Takes one more value into account. */
  push(x: number | bigint): void {
    const value = Number(x), deviation = value - this.#mean, isFirst = ++this.#n === 1;
    this.#sum += value;
    this.#min = isFirst ? value : Math.min(this.#min, value);
    this.#max = isFirst ? value : Math.max(this.#max, value);
    this.#mean += deviation / this.#n;
    this.#squares += deviation * (value - this.#mean);
  }

  /** How many values were pushed. */
  get n(): number {
    return this.#n;
  }

  /** Their sum. */
  get sum(): number {
    return this.#sum;
  }

  /** The smallest. */
  get min(): number {
    return this.#min;
  }

  /** The largest. */
  get max(): number {
    return this.#max;
  }

  /** Their arithmetic mean. */
  get mean(): number {
    return this.#n > 0 && Number.isFinite(this.#mean) ? this.#mean : this.#sum / this.#n;
  }

  /** Their population variance, which divides by n. */
  get variance(): number {
    return Math.abs(this.#squares) / this.#n; // An overflow can leave -Infinity.
  }

  /** The square root of the variance. */
  get standardDeviation(): number {
    return Math.sqrt(this.variance);
  }
}
