import { badArgument, toBigInt } from "./_check.ts";

/** The 128 bits of a xoshiro128** generator (Blackman and Vigna). */
let state: Int32Array | undefined;

/**
 * Restarts {@link random} from `seed`, or else from an unpredictable one. A seed gives the same sequence on every
 * runtime. Of a bigint, the low 64 bits count.
 */
export function randomize(seed?: number | bigint): void {
  seed ??= crypto.getRandomValues(new BigUint64Array(1))[0];
  // A fraction, such as a timestamp, is taken by its bits.
  if (typeof seed === "number" && !Number.isInteger(seed)) seed = new BigUint64Array(Float64Array.of(seed).buffer)[0];
  state = seeded(BigInt(seed));
}

/**
 * A pseudo-random number from 0 up to, but not including, `max`: an integer if `max` is one, and a fraction of 1 if it is
 * left out. The sequence is the same in every run until {@link randomize} is called, and is not fit for secrets.
 *
 * @throws {ValueError} Unless `max` is positive and finite.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { random, randomize } from "netkit/math";
 * randomize(7);
 * const die = random([1, 6]);
 * randomize(7);
 * assert.equal(random([1, 6]), die);
 * ```
 */
export function random(max?: number): number;
/** A pseudo-random number from `first` through `last`: an integer if both are. */
export function random(range: readonly [first: number, last: number]): number;
/** A pseudo-random bigint from 0n up to, but not including, `max`; or from `first` through `last`. */
export function random(bound: bigint | readonly [first: bigint, last: bigint]): bigint;
export function random(bound?: number | bigint | readonly [number | bigint, number | bigint]): number | bigint {
  if (bound === undefined) return fraction();
  if (typeof bound === "object") return within(bound[0], bound[1]);
  if (!(bound > 0 && bound < Infinity)) throw badArgument("max", bound, "a positive, finite number");
  if (typeof bound === "bigint") return bigBelow(bound);
  if (Number.isSafeInteger(bound)) return below(bound);
  for (;;) {
    const value = fraction() * bound; // It can round up to a subnormal bound.
    if (value < bound) return Number.isInteger(bound) ? Math.floor(value) : value;
  }
}

function within(first: number | bigint, last: number | bigint): number | bigint {
  if (!(first <= last && first > -Infinity && last < Infinity)) {
    throw badArgument("a range", [first, last], "finite [first, last] with first no greater than last");
  }
  if (typeof first === "bigint" || typeof last === "bigint") {
    const low = toBigInt("first", first);
    return low + bigBelow(toBigInt("last", last) - low + 1n);
  }
  if (Number.isInteger(first) && Number.isInteger(last)) {
    const count = last - first + 1;
    return Number.isSafeInteger(count) ? first + below(count) : Number(within(BigInt(first), BigInt(last)));
  }
  return Math.min(first + fraction() * (last - first), last);
}

function fraction(): number {
  return next53() / 2 ** 53;
}

function below(count: number): number {
  // Draws in the last, partial cycle of `count` would favour small results.
  const limit = 2 ** 53 - 2 ** 53 % count;
  for (;;) {
    const draw = next53();
    if (draw < limit) return draw % count;
  }
}

function bigBelow(count: bigint): bigint {
  const bits = (count - 1n).toString(2).length;
  for (;;) {
    let hex = "0x";
    for (let have = 0; have < bits; have += 32) hex += next32().toString(16).padStart(8, "0");
    const draw = BigInt.asUintN(bits, BigInt(hex));
    if (draw < count) return draw;
  }
}

function next53(): number {
  return (next32() >>> 11) * 2 ** 32 + next32();
}

function next32(): number {
  const s = state ??= seeded(0n);
  const result = Math.imul(rotate(Math.imul(s[1], 5), 7), 9), shifted = s[1] << 9;
  s[2] ^= s[0];
  s[3] ^= s[1];
  s[1] ^= s[2];
  s[0] ^= s[3];
  s[2] ^= shifted;
  s[3] = rotate(s[3], 11);
  return result >>> 0;
}

function rotate(word: number, by: number): number {
  return word << by | word >>> (32 - by);
}

/** Spreads a seed over the state by SplitMix64, whose two outputs are never both zero. */
function seeded(seed: bigint): Int32Array {
  return Int32Array.from([1n, 2n].flatMap((step) => {
    let z = BigInt.asUintN(64, seed + step * 0x9e3779b97f4a7c15n);
    z = BigInt.asUintN(64, (z ^ z >> 30n) * 0xbf58476d1ce4e5b9n);
    z = BigInt.asUintN(64, (z ^ z >> 27n) * 0x94d049bb133111ebn);
    z ^= z >> 31n;
    return [Number(z >> 32n), Number(z & 0xffff_ffffn)];
  }));
}
