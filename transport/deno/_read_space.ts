const SLAB_SIZE = 2048;
const LEAST_ROOM = 768;
const BULK_SIZES = [16_384, 65_536, 262_144];
const MAX_SPARES = 4;

/** For each size, the bulk buffers that no read is using. */
const spares: Uint8Array[][] = [[], [], []];

/**
 * The memory that one socket reads into. Deno needs it before the bytes arrive, so an idle connection holds whatever it
 * offered. Reads are therefore carved out of a small slab, and a bulk buffer is offered only after a read that filled
 * its space, when more is most likely waiting. A peer earns each larger size by filling the one before.
 */
export class ReadSpace {
  /** What is left of the slab. */
  #room: Uint8Array | undefined;
  #bulk: Uint8Array | undefined;
  #level = 0;

  /** The space for the next read. */
  offer(): Uint8Array {
    return this.#bulk ?? (this.#room ??= new Uint8Array(SLAB_SIZE));
  }

  /** Gives away the first `count` bytes of the space that was offered. */
  take(count: number): Uint8Array {
    const bulk = this.#bulk;
    if (bulk === undefined) {
      const room = this.#room!;
      if (count === room.length) this.#borrow();
      this.#room = room.length - count < LEAST_ROOM ? undefined : room.subarray(count);
      return room.subarray(0, count);
    }
    if (spares[this.#level].length < MAX_SPARES) spares[this.#level].push(bulk);
    this.#bulk = undefined;
    if (count === bulk.length) {
      this.#level = Math.min(this.#level + 1, BULK_SIZES.length - 1);
      this.#borrow();
    } else if (this.#level === 0 && count > SLAB_SIZE) this.#borrow(); // Or each such burst would take two reads.
    return bulk.slice(0, count);
  }

  #borrow(): void {
    this.#bulk = spares[this.#level].pop() ?? new Uint8Array(BULK_SIZES[this.#level]);
  }
}
