const MOST_KEPT = 256;

/** The streams that this side has reset, on which the peer may still have frames under way (RFC 9113, section 5.1). */
export class RecentResets {
  /** How many there have been in all. */
  count = 0;

  #ids: Set<number> | undefined;
  /** Streams up to this one get the benefit of the doubt. */
  #forgotten = 0;

  add(id: number): void {
    this.count++;
    const ids = (this.#ids ??= new Set()).add(id);
    if (ids.size <= MOST_KEPT) return;
    const [oldest] = ids;
    ids.delete(oldest);
    this.#forgotten = Math.max(this.#forgotten, oldest);
  }

  has(id: number): boolean {
    return id <= this.#forgotten || this.#ids?.has(id) === true;
  }
}
