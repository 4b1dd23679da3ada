const SLAB_SIZE = 4096;
const LEAST_ROOM = 1024;
const BULK_SIZE = 256 * 1024;
const MAX_SPARES = 4;

/** Bulk buffers that no read is using. */
const spares: Uint8Array[] = [];

/**
 * The memory that one socket reads into. Deno needs it before the bytes arrive, so an idle connection holds whatever it
 * offered. Reads are therefore carved out of a small slab, and a large buffer is offered only after a read that filled
 * its space, when more is most likely waiting.
 */
export class ReadSpace {
  /** What is left of the slab. */
  #room: Uint8Array = new Uint8Array(SLAB_SIZE);
  #bulk: Uint8Array | undefined;

  /** The space for the next read. */
  offer(): Uint8Array {
    if (this.#bulk !== undefined) return this.#bulk;
    if (this.#room.length < LEAST_ROOM) this.#room = new Uint8Array(SLAB_SIZE);
    return this.#room;
  }

  /** Gives away the first `count` bytes of the space that was offered. */
  take(count: number): Uint8Array {
    const bulk = this.#bulk;
    if (bulk === undefined) {
      const room = this.#room;
      if (count === room.length) this.#bulk = spares.pop() ?? new Uint8Array(BULK_SIZE);
      this.#room = room.subarray(count);
      return room.subarray(0, count);
    }
    if (count < BULK_SIZE) {
      this.#bulk = undefined;
      if (spares.length < MAX_SPARES) spares.push(bulk);
    }
    return bulk.slice(0, count);
  }
}
