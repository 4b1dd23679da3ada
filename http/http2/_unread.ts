import { allocateDirty, copyOf } from "../../internal/host/memory.ts";

const BLOCK = 16 * 1024;

/** Bytes that wait for their reader, copied out of their input, in about as much memory as they count for. */
export class Unread {
  readonly #pieces: Uint8Array[] = [];
  /** What follows the pieces: small ones that have piled up. */
  #block: Uint8Array | undefined;
  #used = 0;

  get isEmpty(): boolean {
    return this.#pieces.length === 0 && this.#block === undefined;
  }

  push(input: Uint8Array, start: number, end: number): void {
    const part = input.subarray(start, end);
    const standsAlone = part.length >= BLOCK / 2 || this.isEmpty;
    if (standsAlone || this.#used + part.length > BLOCK) this.#seal();
    if (standsAlone) return void this.#pieces.push(copyOf(part));
    (this.#block ??= allocateDirty(BLOCK)).set(part, this.#used);
    this.#used += part.length;
  }

  shift(): Uint8Array | undefined {
    if (this.#pieces.length === 0) this.#seal();
    return this.#pieces.shift();
  }

  #seal(): void {
    const block = this.#block;
    if (block !== undefined) this.#pieces.push(this.#used === block.length ? block : block.slice(0, this.#used));
    this.#block = undefined;
    this.#used = 0;
  }
}
