import { ValueError } from "../errors.ts";
import { checkSize } from "./_check.ts";
import { CircularBuffer, ringOf } from "./circular_buffer.ts";

/**
 * A {@linkcode CircularBuffer} that remembers how far it has been scanned, so that looking for a delimiter in data
 * that arrives in pieces visits each byte once. The marked bytes are the oldest ones, and still count in `length`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { MarkableCircularBuffer } from "netkit/buffer";
 * const buffer = new MarkableCircularBuffer(64);
 * buffer.add(new TextEncoder().encode("one\ntw"));
 * assert.equal(buffer.markUntil(0x0a), true);
 * assert.equal(new TextDecoder().decode(buffer.popMarks(1)), "one");
 * assert.equal(buffer.markUntil(0x0a), false);
 * ```
 */
export class MarkableCircularBuffer extends CircularBuffer {
  #marked = 0;

  /** How many bytes are marked. */
  get lenMarks(): number {
    return this.#marked;
  }

  /** Marks up to `size` more bytes. Returns how many. */
  mark(size: number): number {
    checkSize("size", size);
    const count = Math.min(size, this.length - this.#marked);
    this.#marked += count;
    return count;
  }

  /** Marks every stored byte. */
  markAll(): void {
    this.#marked = this.length;
  }

  /** Yields the bytes that are not yet marked, and marks each as it is yielded. */
  *marks(): IterableIterator<number> {
    while (this.#marked < this.length) yield ringOf(this).at(this.#marked++);
  }

  /** Marks through the next unmarked `byte` and returns true; if there is none, marks everything and returns false. */
  markUntil(byte: number): boolean {
    if (!Number.isInteger(byte) || byte < 0 || byte > 255) {
      const shown = typeof byte === "string" ? JSON.stringify(byte) : String(byte);
      throw new ValueError("BAD_BYTE", `Cannot look for the byte ${shown}: expected an integer from 0 to 255`);
    }
    const index = ringOf(this).indexOf(byte, this.#marked);
    this.#marked = index < 0 ? this.length : index + 1;
    return index >= 0;
  }

  /** Removes the marked bytes, and returns a copy of all but the last `dropLast` of them. */
  popMarks(dropLast = 0): Uint8Array {
    checkSize("dropLast", dropLast);
    const bytes = new Uint8Array(Math.max(0, this.#marked - dropLast));
    this.get(bytes);
    this.del(this.#marked);
    return bytes;
  }

  /** Removes up to `size` of the oldest bytes, with their marks. Returns how many. */
  override del(size: number): number {
    const count = super.del(size);
    this.#marked = Math.max(0, this.#marked - count);
    return count;
  }
}
