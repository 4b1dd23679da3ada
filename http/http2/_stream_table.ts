/**
 * The open streams of a connection, in the order of their identifiers. A `Map` that changes this often keeps
 * rebuilding its table, which took a third of a small request's time on Bun.
 */
export class StreamTable<S extends { readonly id: number }> {
  readonly #streams: S[] = [];

  get size(): number {
    return this.#streams.length;
  }

  /** Its identifier must be the highest so far. */
  add(stream: S): void {
    this.#streams.push(stream);
  }

  get(id: number): S | undefined {
    const at = this.#indexOf(id);
    return at === -1 ? undefined : this.#streams[at];
  }

  delete(id: number): void {
    const streams = this.#streams;
    let at = this.#indexOf(id);
    if (at === -1) return;
    for (; at + 1 < streams.length; at++) streams[at] = streams[at + 1];
    streams.pop();
  }

  /** A copy, so that streams may close on the way. */
  values(): S[] {
    return this.#streams.slice();
  }

  #indexOf(id: number): number {
    for (let low = 0, high = this.#streams.length; low < high;) {
      const middle = low + high >> 1;
      const found = this.#streams[middle].id;
      if (found === id) return middle;
      if (found < id) low = middle + 1;
      else high = middle;
    }
    return -1;
  }
}
