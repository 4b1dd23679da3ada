import { IndexError, OverflowError } from "../errors.ts";
import { allocate, checkBytes, checkSize, DEFAULT_CAPACITY } from "./_check.ts";

/**
 * A buffer that doubles when told to, up to a bound.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { VectorBuffer } from "netkit/buffer";
 * const buffer = new VectorBuffer(2, 4);
 * assert.equal(buffer.add(Uint8Array.of(1, 2, 3)), 2);
 * buffer.expand();
 * assert.equal(buffer.add(Uint8Array.of(3)), 1);
 * ```
 */
export class VectorBuffer {
  readonly #minCapacity: number;
  readonly #maxCapacity: number;
  #bytes: Uint8Array;
  #length = 0;

  /** Makes an empty buffer of `minCapacity` bytes (8 KiB) that may grow to `maxCapacity` (64 KiB). */
  constructor(minCapacity: number = DEFAULT_CAPACITY, maxCapacity: number = DEFAULT_CAPACITY * 8) {
    checkSize("minCapacity", minCapacity, 1);
    if (maxCapacity !== Infinity) checkSize("maxCapacity", maxCapacity, minCapacity);
    this.#minCapacity = minCapacity;
    this.#maxCapacity = maxCapacity;
    this.#bytes = allocate(minCapacity);
  }

  /** How many bytes fit without expanding. */
  get capacity(): number {
    return this.#bytes.length;
  }

  /** The capacity at first, and after `reset()`. */
  get minCapacity(): number {
    return this.#minCapacity;
  }

  /** The capacity that `expand()` never passes. */
  get maxCapacity(): number {
    return this.#maxCapacity;
  }

  /** How many bytes are stored. */
  get length(): number {
    return this.#length;
  }

  /** The free space, to fill in place and then `pack`. It is empty when the buffer is full. */
  next(): Uint8Array {
    return this.#bytes.subarray(this.#length);
  }

  /** Turns up to `size` bytes of the space that `next()` gave into data. Returns how many. */
  pack(size: number): number {
    checkSize("size", size);
    const count = Math.min(size, this.#bytes.length - this.#length);
    this.#length += count;
    return count;
  }

  /** Copies in as much of `bytes` as fits, without growing. Returns how many bytes that was. */
  add(bytes: Uint8Array): number {
    checkBytes("bytes", bytes);
    const count = Math.min(bytes.length, this.#bytes.length - this.#length);
    this.#bytes.set(count < bytes.length ? bytes.subarray(0, count) : bytes, this.#length);
    this.#length += count;
    return count;
  }

  /** Copies the data from `start` on into `dest`, and keeps it. Returns how many bytes were copied. */
  get(dest: Uint8Array, start = 0): number {
    checkBytes("dest", dest);
    if (!Number.isInteger(start) || start < 0) {
      throw new IndexError("BAD_INDEX", `Cannot copy from index ${String(start)}: expected an integer of 0 or more`);
    }
    const data = this.#bytes.subarray(start, Math.min(this.#length, start + dest.length));
    dest.set(data);
    return data.length;
  }

  /**
   * Doubles the capacity and keeps the data.
   *
   * @throws {OverflowError} `BUFFER_TOO_LARGE` if that would pass `maxCapacity`. The buffer is then unchanged.
   */
  expand(): void {
    const capacity = this.#bytes.length * 2;
    if (capacity > this.#maxCapacity) {
      throw new OverflowError(
        "BUFFER_TOO_LARGE",
        `Cannot expand the buffer to ${capacity} bytes: maxCapacity is ${this.#maxCapacity}`,
      );
    }
    const bytes = allocate(capacity);
    bytes.set(this.#bytes.subarray(0, this.#length));
    this.#bytes = bytes;
  }

  /** Drops the data and keeps the capacity. */
  clear(): void {
    this.#length = 0;
  }

  /** Drops the data and returns to `minCapacity`. */
  reset(): void {
    this.#length = 0;
    if (this.#bytes.length > this.#minCapacity) this.#bytes = allocate(this.#minCapacity);
  }
}
