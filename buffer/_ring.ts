import { allocate, checkBytes, checkSize } from "./_check.ts";

/** The storage of both circular buffers. The data is `length` bytes from `#start`, wrapping at the end. */
export class Ring {
  readonly #bytes: Uint8Array;
  #start = 0;
  length = 0;

  constructor(capacity: number) {
    checkSize("capacity", capacity, 1);
    this.#bytes = allocate(capacity);
  }

  get capacity(): number {
    return this.#bytes.length;
  }

  next(): Uint8Array {
    // Rewinding here and not in del() keeps space valid that was handed out and is still being filled.
    if (this.length === 0) this.#start = 0;
    const end = this.#position(this.length);
    return this.#bytes.subarray(end, end + this.#freeRun());
  }

  pack(size: number): number {
    checkSize("size", size);
    const count = Math.min(size, this.#freeRun());
    this.length += count;
    return count;
  }

  add(bytes: Uint8Array): number {
    checkBytes("bytes", bytes);
    if (this.length === 0) this.#start = 0;
    const count = Math.min(bytes.length, this.capacity - this.length);
    const first = Math.min(count, this.#freeRun());
    this.#bytes.set(first < bytes.length ? bytes.subarray(0, first) : bytes, this.#position(this.length));
    if (first < count) this.#bytes.set(bytes.subarray(first, count));
    this.length += count;
    return count;
  }

  get(dest: Uint8Array): number {
    checkBytes("dest", dest);
    const count = Math.min(dest.length, this.length);
    const first = Math.min(count, this.capacity - this.#start);
    dest.set(this.#bytes.subarray(this.#start, this.#start + first));
    if (first < count) dest.set(this.#bytes.subarray(0, count - first), first);
    return count;
  }

  del(size: number): number {
    checkSize("size", size);
    const count = Math.min(size, this.length);
    this.#start = this.#position(count);
    this.length -= count;
    return count;
  }

  at(index: number): number {
    return this.#bytes[this.#position(index)];
  }

  /** The index of the first `byte` in the data at `from` or later, or -1. */
  indexOf(byte: number, from: number): number {
    while (from < this.length) {
      const position = this.#position(from);
      const run = this.#bytes.subarray(position, position + this.length - from);
      const found = run.indexOf(byte);
      if (found >= 0) return from + found;
      from += run.length;
    }
    return -1;
  }

  #position(index: number): number {
    const position = this.#start + index;
    return position < this.capacity ? position : position - this.capacity;
  }

  /** How many free bytes follow the data without wrapping. */
  #freeRun(): number {
    return Math.min(this.capacity - this.length, this.capacity - this.#position(this.length));
  }
}
