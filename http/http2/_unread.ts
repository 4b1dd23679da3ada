/** Past this many, views of one piece of input cost more than a copy. */
const MOST_VIEWS = 32;
const BLOCK = 32 * 1024;

/**
 * Bytes that wait for their reader, in about as much memory as they count for. A view keeps a whole piece of input
 * alive, so views of only one are held. A reader that keeps up gets those; for one that lags, the rest is copied.
 */
export class Unread {
  readonly #pieces: Uint8Array[] = [];
  #viewed: Uint8Array | undefined;
  #block: Uint8Array | undefined;
  #used = 0;

  get isEmpty(): boolean {
    return this.#pieces.length === 0 && this.#block === undefined;
  }

  push(input: Uint8Array, start: number, end: number): void {
    if (this.isEmpty) this.#viewed = input;
    if (input === this.#viewed && this.#pieces.length < MOST_VIEWS) {
      this.#pieces.push(input.subarray(start, end));
      return;
    }
    this.#viewed = undefined;
    while (start < end) {
      const size = Math.min(end - start, BLOCK - this.#used);
      (this.#block ??= new Uint8Array(BLOCK)).set(input.subarray(start, start += size), this.#used);
      if ((this.#used += size) === BLOCK) this.#pieces.push(this.#seal()!);
    }
  }

  shift(): Uint8Array | undefined {
    if (this.#pieces.length <= 1) this.#viewed = undefined;
    return this.#pieces.shift() ?? this.#seal();
  }

  #seal(): Uint8Array | undefined {
    const piece = this.#block?.subarray(0, this.#used);
    this.#block = undefined;
    this.#used = 0;
    return piece;
  }
}
