import { DEFAULT_CAPACITY } from "./_check.ts";
import { Ring } from "./_ring.ts";

/** Gives the subclass the storage, without making it part of the public class. */
export let ringOf: (buffer: CircularBuffer) => Ring;

/**
 * A first-in, first-out queue of bytes with a fixed capacity. Stored bytes never move.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { CircularBuffer } from "netkit/buffer";
 * const buffer = new CircularBuffer(3);
 * buffer.add(Uint8Array.of(1, 2, 3));
 * buffer.del(2);
 * buffer.add(Uint8Array.of(4));
 * assert.deepEqual([...buffer], [3, 4]);
 * ```
 */
export class CircularBuffer implements Iterable<number> {
  readonly #ring: Ring;

  /** Makes an empty buffer of `capacity` bytes (8 KiB). */
  constructor(capacity: number = DEFAULT_CAPACITY) {
    this.#ring = new Ring(capacity);
    ringOf ??= (buffer) => buffer.#ring;
  }

  /** How many bytes fit. */
  get capacity(): number {
    return this.#ring.capacity;
  }

  /** How many bytes are stored. */
  get length(): number {
    return this.#ring.length;
  }

  /**
   * Free space, to fill in place and then `pack`. Where the free space wraps, this is its first stretch; it is empty
   * only when the buffer is full. Removing data leaves it valid.
   */
  next(): Uint8Array {
    return this.#ring.next();
  }

  /** Turns up to `size` bytes of the space that `next()` gave into data. Returns how many. */
  pack(size: number): number {
    return this.#ring.pack(size);
  }

  /** Copies in as much of `bytes` as fits. Returns how many bytes that was. */
  add(bytes: Uint8Array): number {
    return this.#ring.add(bytes);
  }

  /** Copies the oldest bytes into `dest`, and keeps them. Returns how many were copied. */
  get(dest: Uint8Array): number {
    return this.#ring.get(dest);
  }

  /** Removes up to `size` of the oldest bytes. Returns how many. */
  del(size: number): number {
    return this.#ring.del(size);
  }

  /** Yields the stored bytes, oldest first, and keeps them. */
  *[Symbol.iterator](): IterableIterator<number> {
    for (let index = 0; index < this.#ring.length; index++) yield this.#ring.at(index);
  }
}
