// Decompressing messages (RFC 7692, section 7.2.2). No zlib state outlives a message. Where the peer refers to its
// earlier messages, their last 32 KiB go in ahead of the next, as a stored block: Deno's zlib ignores a dictionary.
import { Gatherer } from "../../internal/gatherer.ts";
import { Engine, inflateAtOnce, isCorruption } from "../../internal/host/raw_deflate.ts";
import { Fault, NO_BYTES, tooLarge } from "./_frame.ts";
import type { Pace } from "./_pace.ts";

const WINDOW = 32 * 1024;
/** A message up to this size is inflated on the spot, which is much cheaper than a stream. */
const AT_ONCE = 256 * 1024;
const SLICE = 64 * 1024;
/** zlib has to start afresh after each final block, and one takes only two bytes. */
const MOST_FINAL_BLOCKS = 256;
const STORED_HEADER = 5;
/** What the sender cut off, an empty final block, and a byte that zlib leaves only if it did come to an end. */
const TAIL = [0, 0, 0xff, 0xff, 1, 0, 0, 0xff, 0xff, 0];
/** How far into the tail a whole message can end: with a final block of its own, with the part cut off, or with ours. */
const ENDS_IN_TAIL = [0, 4, 9];
const WORK_PER_MESSAGE = 50_000;
const WORK_PER_BYTE = 4;

export class Inflater {
  readonly #keepsContext: boolean;
  readonly #maxMessageSize: number;
  readonly #pace: Pace;
  #window: Uint8Array = NO_BYTES;

  constructor(keepsContext: boolean, maxMessageSize: number, pace: Pace) {
    this.#keepsContext = keepsContext;
    this.#maxMessageSize = maxMessageSize;
    this.#pace = pace;
  }

  /** Gives a view of the message, or `undefined` if it takes `inflateSlowly`. Throws a `Fault`. */
  inflateQuickly(payload: Uint8Array): Uint8Array | undefined {
    if (payload.length === 0) return payload;
    if (payload.length > AT_ONCE) return undefined;
    const known = this.#window.length;
    const input = framed(this.#window, payload);
    let result;
    try {
      result = inflateAtOnce(input, known + Math.min(AT_ONCE, this.#maxMessageSize + 1));
    } catch (error) {
      throw isCorruption(error) ? corrupt() : error;
    }
    this.#pace.spend(WORK_PER_MESSAGE + WORK_PER_BYTE * (result?.output.length ?? AT_ONCE));
    if (result === undefined || !isWhole(input.length - result.used, payload)) return undefined;
    this.#checkSize(result.output.length);
    return this.#finish(result.output);
  }

  /** Leaves the event loop free, and stops as soon as the message is too large. Rejects with a `Fault`. */
  async inflateSlowly(payload: Uint8Array): Promise<Uint8Array> {
    const output = new Gatherer();
    output.add(this.#window);
    for (let count = 0; count < MOST_FINAL_BLOCKS; count++) {
      const unused = await Engine.lend(Engine.inflating, (engine) => this.#inflateRun(engine, payload, output));
      if (isWhole(unused, payload)) return this.#finish(output.bytes());
      payload = payload.subarray(payload.length + TAIL.length - unused);
    }
    throw new Fault("TOO_MANY_FRAGMENTS", `a compressed message has more than ${MOST_FINAL_BLOCKS} final blocks`);
  }

  /** Adds to `output` up to the end of a final block, and gives the number of bytes left, with those of the tail. */
  async #inflateRun(engine: Engine, payload: Uint8Array, output: Gatherer): Promise<number> {
    const window = output.bytes().subarray(-WINDOW);
    let repeated = window.length;
    const take = (piece: Uint8Array) => {
      const fresh = piece.subarray(repeated);
      repeated -= piece.length - fresh.length;
      this.#checkSize(output.length + fresh.length);
      this.#pace.spend(WORK_PER_BYTE * piece.length);
      output.add(fresh);
    };
    const feed = async (input: Uint8Array) => {
      if (this.#pace.isDue) await this.#pace.rest();
      this.#pace.spend(WORK_PER_MESSAGE);
      try {
        return await engine.feed(input, take);
      } catch (error) {
        throw isCorruption(error) ? corrupt() : error;
      }
    };
    await feed(storedBlock(window, 0));
    for (let at = 0; at < payload.length; at += SLICE) {
      const slice = payload.subarray(at, at + SLICE);
      const used = await feed(slice);
      if (used < slice.length) return payload.length - at - used + TAIL.length;
    }
    return TAIL.length - await feed(Uint8Array.from(TAIL));
  }

  /** `size` counts the window too. */
  #checkSize(size: number): void {
    if (size - this.#window.length > this.#maxMessageSize) throw tooLarge(this.#maxMessageSize);
  }

  /** `output` is the window and then the message. */
  #finish(output: Uint8Array): Uint8Array {
    const message = output.subarray(this.#window.length);
    if (!this.#keepsContext) return message;
    if (this.#window.length === WINDOW) this.#window.set(output.subarray(-WINDOW));
    else this.#window = new Uint8Array(output.subarray(-WINDOW));
    return message;
  }
}

/** Whether a run that left `unused` bytes was the message's last. Throws if the message stops short. */
function isWhole(unused: number, payload: Uint8Array): boolean {
  // After a final block, a lone zero is the start of an empty block (RFC 7692, section 7.2.3.4).
  if (unused > TAIL.length) return unused === TAIL.length + 1 && payload.at(-1) === 0;
  if (ENDS_IN_TAIL.includes(TAIL.length - unused)) return true;
  throw corrupt();
}

/** `bytes` as a block that is not compressed (RFC 1951, section 3.2.4), with `room` bytes to spare after it. */
function storedBlock(bytes: Uint8Array, room: number): Uint8Array {
  const size = bytes.length;
  const block = new Uint8Array(STORED_HEADER + size + room);
  block.set([0, size, size >> 8, ~size, ~size >> 8]);
  block.set(bytes, STORED_HEADER);
  return block;
}

function framed(window: Uint8Array, payload: Uint8Array): Uint8Array {
  const input = storedBlock(window, payload.length + TAIL.length);
  input.set(payload, STORED_HEADER + window.length);
  input.set(TAIL, input.length - TAIL.length);
  return input;
}

function corrupt(): Fault {
  return new Fault("BAD_COMPRESSION", "a compressed message is corrupt");
}
