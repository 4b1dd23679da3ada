import { allocateDirty } from "../../internal/host/memory.ts";

const BLOCK = 16 * 1024;
/** Past this many, views cost more memory than their bytes. */
const MOST_PARTS = 64;

/**
 * Bytes that wait for their reader, in few pieces and about as much memory as they count for. What one input brings is
 * joined into one piece. A view would keep all of that input alive, so only the piece to be read next may be one.
 */
export class Unread {
  readonly #pieces: Uint8Array[] = [];
  /** What follows the pieces: small ones that have piled up, and then parts of the latest input. */
  #block: Uint8Array | undefined;
  #used = 0;
  #parts: Uint8Array[] | undefined;
  #input: Uint8Array | undefined;

  get isEmpty(): boolean {
    return this.#pieces.length === 0 && this.#block === undefined && this.#parts === undefined;
  }

  push(input: Uint8Array, start: number, end: number): void {
    if (input !== this.#input || this.#parts?.length === MOST_PARTS) this.#joinParts();
    const part = input.subarray(start, end);
    this.#input = input;
    if (this.#parts === undefined) this.#parts = [part];
    else this.#parts.push(part);
  }

  shift(): Uint8Array | undefined {
    if (this.#pieces.length === 0) {
      this.#seal();
      this.#joinParts();
    }
    return this.#pieces.shift();
  }

  #joinParts(): void {
    const parts = this.#parts;
    if (parts === undefined) return;
    this.#parts = this.#input = undefined;
    if (parts.length === 1 && this.isEmpty) return void this.#pieces.push(parts[0]);
    const size = parts.reduce((sum, { length }) => sum + length, 0);
    const standsAlone = size >= BLOCK / 2 || this.isEmpty;
    if (standsAlone || this.#used + size > BLOCK) this.#seal();
    const block = this.#block ??= allocateDirty(standsAlone ? size : BLOCK);
    for (const part of parts) {
      block.set(part, this.#used);
      this.#used += part.length;
    }
    if (standsAlone) this.#seal();
  }

  #seal(): void {
    const block = this.#block;
    if (block !== undefined) this.#pieces.push(this.#used === block.length ? block : block.slice(0, this.#used));
    this.#block = undefined;
    this.#used = 0;
  }
}
