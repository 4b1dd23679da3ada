/** Holds the requests of most programs, though not those of browsers. */
const FIRST_SIZE = 512;
const SMALL_SIZE = 1536;
const BULK_SIZES = [16_384, 65_536, 262_144];
const MAX_SPARES = [64, 64, 4];

/** For each size, the bulk buffers that no read is using. */
const spares: Uint8Array[][] = [[], [], []];

/**
 * The memory that one socket reads into. Deno needs it before the bytes arrive, so an idle connection holds whatever it
 * offered. A bulk buffer is therefore offered only after a read that filled its space, when more is most likely
 * waiting. A peer earns each larger size by filling the one before.
 */
export class ReadSpace {
  #small = new Uint8Array(FIRST_SIZE);
  #bulk: Uint8Array | undefined;
  #level = 0;

  /** The space for the next read. */
  offer(): Uint8Array {
    return this.#bulk ?? this.#small;
  }

  /** What a read of `count` bytes put there. */
  filled(count: number): Uint8Array {
    return this.offer().subarray(0, count);
  }

  /** Chooses the next space, once the `count` bytes of the last read are done with. */
  resize(count: number): void {
    const bulk = this.#bulk;
    if (bulk === undefined) {
      if (count < this.#small.length) return;
      if (count === FIRST_SIZE) this.#small = new Uint8Array(SMALL_SIZE);
      return this.#borrow();
    }
    if (spares[this.#level].length < MAX_SPARES[this.#level]) spares[this.#level].push(bulk);
    this.#bulk = undefined;
    if (count === bulk.length) {
      this.#level = Math.min(this.#level + 1, BULK_SIZES.length - 1);
      this.#borrow();
    } else if (this.#level === 0 && count > SMALL_SIZE) this.#borrow(); // Or each such burst would take two reads.
  }

  #borrow(): void {
    this.#bulk = spares[this.#level].pop() ?? new Uint8Array(BULK_SIZES[this.#level]);
  }
}
