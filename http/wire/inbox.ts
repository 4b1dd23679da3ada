import { ValueError } from "../../errors.ts";
import { copyOf } from "../../internal/host/memory.ts";
import { Queue } from "../../internal/queue.ts";

const NO_BYTES = /* @__PURE__ */ new Uint8Array(0);

/** To make a buffer costs V8 as much as to parse a header, so one connection's short pieces share one. */
const SHARED_SIZE = 2048;
const MOST_SHARED = 512;
/** Up to this size an array lies inside its object, and needs no buffer. */
const MOST_INLINE = 64;

/** The bytes received and not yet used, in the pieces that they came in. */
export class Inbox {
  #length = 0;
  #piece: Uint8Array = NO_BYTES;
  #offset = 0;
  #isLent = false;
  #queue: Queue<Uint8Array> | undefined;
  #shared: Uint8Array = NO_BYTES;
  #sharedUsed = 0;

  get length(): number {
    return this.#length;
  }

  /** The number of separate pieces waiting behind the current one. */
  get queued(): number {
    return this.#queue?.length ?? 0;
  }

  /** The piece that holds the next byte, for parsing it where it lies. It may be on loan, so keep no view of it. */
  get piece(): Uint8Array {
    if (this.#piece.length > 0 || this.#length === 0) return this.#piece;
    throw new ValueError("BAD_DATA", "Cannot read on: the buffer of the input has been transferred");
  }

  /** Where in `piece` the next byte is. */
  get offset(): number {
    return this.#offset;
  }

  /** Bytes that are only lent must be followed by `keep`, before their owner has them back. */
  push(bytes: Uint8Array, isLent = false): void {
    if (bytes.length === 0) return;
    if (this.#length === 0) {
      this.#piece = bytes;
      this.#isLent = isLent;
    } else (this.#queue ??= new Queue()).push(isLent ? copyOf(bytes) : bytes);
    this.#length += bytes.length;
  }

  /** Copies what is left of lent bytes. */
  keep(): void {
    if (!this.#isLent) return;
    this.#piece = copyOf(this.#piece.subarray(this.#offset));
    this.#offset = 0;
    this.#isLent = false;
  }

  /** Takes up to `most` bytes, which may be kept. They may share their buffer with others of this connection. */
  data(most: number): Uint8Array | undefined {
    if (this.#length === 0) return undefined;
    const { piece } = this;
    const start = this.#offset;
    const end = most < piece.length - start ? start + most : piece.length;
    const data = end - start === piece.length ? piece : piece.subarray(start, end);
    const isLent = this.#isLent;
    this.advanceTo(end);
    return isLent ? this.#copy(data) : data;
  }

  /** Marks `piece` as used up to `offset`. */
  advanceTo(offset: number): void {
    this.#length -= offset - this.#offset;
    if (offset < this.#piece.length) {
      this.#offset = offset;
      return;
    }
    this.#offset = 0;
    this.#isLent = false;
    this.#piece = this.#queue?.shift() ?? NO_BYTES;
  }

  clear(): void {
    this.#length = this.#offset = 0;
    this.#piece = NO_BYTES;
    this.#isLent = false;
    this.#queue = undefined;
  }

  #copy(data: Uint8Array): Uint8Array {
    if (data.length <= MOST_INLINE || data.length > MOST_SHARED) return copyOf(data);
    if (this.#sharedUsed + data.length > this.#shared.length) {
      this.#shared = new Uint8Array(SHARED_SIZE);
      this.#sharedUsed = 0;
    }
    this.#shared.set(data, this.#sharedUsed);
    return this.#shared.subarray(this.#sharedUsed, this.#sharedUsed += data.length);
  }
}
