import { allocateDirty, copyOf } from "./host/memory.ts";

/** Joins pieces in linear time and memory, however small they are. A single piece is not copied. */
export class Gatherer {
  length = 0;
  #bytes: Uint8Array | undefined;
  readonly #expected: number;

  /** `expected` is the likely total, if known. It is a peer's word, so memory is taken only as the bytes come. */
  constructor(expected = 0) {
    this.#expected = expected;
  }

  /** A piece that `isLent` is copied at once. */
  add(piece: Uint8Array, isLent = false): void {
    const length = this.length + piece.length;
    if (this.#bytes === undefined && !isLent) this.#bytes = piece;
    else {
      if (this.#bytes === undefined || length > this.#bytes.length) {
        const size = length <= this.#expected ? Math.min(length * 4, this.#expected) : length * 2;
        const larger = size === length ? allocateDirty(size) : new Uint8Array(size);
        if (this.length > 0) larger.set(this.bytes());
        this.#bytes = larger;
      }
      this.#bytes.set(piece, this.length);
    }
    this.length = length;
  }

  /** Everything added so far. It may be a view of a larger buffer. */
  bytes(): Uint8Array {
    const bytes = this.#bytes ?? new Uint8Array(0);
    return bytes.length === this.length ? bytes : bytes.subarray(0, this.length);
  }
}

/** The same bytes in a buffer of their own, so that `.buffer` holds no surprise and can be transferred. */
export function ownBuffer(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const { buffer, length } = bytes;
  if (buffer.byteLength === length && buffer instanceof ArrayBuffer) return bytes as Uint8Array<ArrayBuffer>;
  return copyOf(bytes);
}
