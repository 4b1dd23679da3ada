import { FRAME_HEAD } from "./_protocol.ts";

const BLOCK = 32 * 1024;

/**
 * Bytes that wait for their reader, in few pieces and about as much memory as they count for. Frames that follow each
 * other are joined where they lie. A view keeps all of its input alive, so small pieces that pile up are copied.
 */
export class Unread {
  readonly #pieces: Uint8Array[] = [];
  /** What follows the pieces: copies, and then a run of frames in one input. */
  #block: Uint8Array | undefined;
  #used = 0;
  #input: Uint8Array | undefined;
  #start = 0;
  #end = 0;
  /** Where the payload of a frame that directly follows the run would start. */
  #next = 0;

  get isEmpty(): boolean {
    return this.#pieces.length === 0 && this.#block === undefined && this.#input === undefined;
  }

  push(input: Uint8Array, start: number, end: number): void {
    if (input === this.#input && start === this.#next) {
      input.copyWithin(this.#end, start, end);
      this.#end += end - start;
    } else {
      this.#endRun();
      this.#input = input;
      this.#start = start;
      this.#end = end;
    }
    this.#next = end + FRAME_HEAD;
  }

  /** An empty piece stands for one whose buffer has been transferred. */
  shift(): Uint8Array | undefined {
    if (this.#pieces.length === 0) {
      this.#seal();
      this.#endRun();
    }
    return this.#pieces.shift();
  }

  #endRun(): void {
    const input = this.#input;
    if (input === undefined) return;
    this.#input = undefined;
    const run = input.length === 0 ? input : input.subarray(this.#start, this.#end);
    if (this.isEmpty || run.length === 0 || run.length * 2 >= Math.max(input.length, BLOCK)) {
      this.#seal();
      this.#pieces.push(run);
      return;
    }
    for (let at = 0; at < run.length;) {
      const part = run.subarray(at, at + BLOCK - this.#used);
      (this.#block ??= new Uint8Array(BLOCK)).set(part, this.#used);
      at += part.length;
      if ((this.#used += part.length) === BLOCK) this.#seal();
    }
  }

  #seal(): void {
    if (this.#block !== undefined) {
      this.#pieces.push(this.#used === BLOCK ? this.#block : this.#block.slice(0, this.#used));
    }
    this.#block = undefined;
    this.#used = 0;
  }
}
