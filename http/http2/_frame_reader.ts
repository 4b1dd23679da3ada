// Cuts bytes into frames, and checks all that can be told from one frame alone (RFC 9113, sections 4 and 6). No I/O.
import { copyOf } from "../../internal/host/memory.ts";
import {
  ACK,
  CONTINUATION,
  DATA,
  END_STREAM,
  FRAME_HEAD,
  FRAME_SIZE_ERROR,
  GOAWAY,
  HAS_PRIORITY,
  HEADERS,
  LARGEST_31_BITS,
  LARGEST_PAYLOAD,
  PADDED,
  PING,
  PRIORITY,
  PROTOCOL_ERROR,
  RST_STREAM,
  SETTINGS,
  WINDOW_UPDATE,
} from "./_protocol.ts";
import { Violation } from "./_violation.ts";

/**
 * A cursor: after `next`, its fields describe one frame, whose payload stays where it arrived. A DATA frame that spans
 * pieces of input is given as several, so that a body is copied only once.
 */
export class FrameReader {
  type = 0;
  flags = 0;
  streamId = 0;
  /** Holds the payload from `start` to `end`, less any padding and priority. It may be on loan. */
  bytes: Uint8Array;
  start = 0;
  end = 0;
  /** The size of the payload as it was sent, which is what flow control counts. */
  size = 0;
  /** The stream that a HEADERS frame says it depends on, or 0. */
  dependency = 0;

  readonly #head = new Uint8Array(FRAME_HEAD);
  #headFilled = 0;
  #input: Uint8Array;
  #at = 0;
  #sentFlags = 0;
  /** How much of the payload has yet to come, or -1 before a frame's head is whole. */
  #missing = -1;
  #gathered: Uint8Array | undefined;

  constructor() {
    this.bytes = this.#input = this.#head;
    this.#at = FRAME_HEAD;
  }

  /** Whether a HEADERS frame has begun and not ended. */
  get midHeaders(): boolean {
    return this.#missing > 0 && this.type === HEADERS;
  }

  /** Takes more input, once `next` has returned false. */
  feed(input: Uint8Array): void {
    this.#input = input;
    this.#at = 0;
  }

  /** Copies the input that is left, which may have been on loan. */
  keep(): void {
    this.feed(copyOf(this.#input.subarray(this.#at)));
  }

  /** Moves to the next frame, or says that more input is needed. Throws a `Violation`. */
  next(): boolean {
    if ((this.#missing >= 0 || this.#readHead()) && this.#readPayload()) return true;
    // An idle connection must not keep its last input alive.
    this.bytes = this.#input = this.#head;
    this.#at = FRAME_HEAD;
    return false;
  }

  /** The 32 bits at `offset` in the payload. */
  word(offset: number): number {
    return wordAt(this.bytes, this.start + offset) >>> 0;
  }

  #readHead(): boolean {
    let bytes = this.#input;
    let at = this.#at;
    if (this.#headFilled === 0 && at + FRAME_HEAD <= bytes.length) this.#at += FRAME_HEAD;
    else {
      while (this.#headFilled < FRAME_HEAD && at < bytes.length) this.#head[this.#headFilled++] = bytes[at++];
      this.#at = at;
      if (this.#headFilled < FRAME_HEAD) return false;
      bytes = this.#head;
      at = this.#headFilled = 0;
    }
    const size = this.#missing = bytes[at] << 16 | bytes[at + 1] << 8 | bytes[at + 2];
    const type = this.type = bytes[at + 3];
    const flags = this.#sentFlags = bytes[at + 4];
    const id = this.streamId = wordAt(bytes, at + 5) & LARGEST_31_BITS;
    if (size > LARGEST_PAYLOAD || !isRightSize(type, flags, size)) {
      throw new Violation(FRAME_SIZE_ERROR, `a frame of type ${type} with ${size} bytes`);
    }
    const isForConnection = type === SETTINGS || type === PING || type === GOAWAY;
    if (type <= CONTINUATION && type !== WINDOW_UPDATE && isForConnection !== (id === 0)) {
      throw new Violation(PROTOCOL_ERROR, `a frame of type ${type} on stream ${id}`);
    }
    return true;
  }

  #readPayload(): boolean {
    const input = this.#input;
    const start = this.#at;
    const size = Math.min(this.#missing, input.length - start);
    const missing = this.#missing - size;
    if (size === 0 && missing > 0) return false;
    this.#at += size;
    this.#missing = missing === 0 ? -1 : missing;
    this.flags = this.#sentFlags;
    if (this.#gathered === undefined) {
      if (missing === 0) return this.#present(input, start, start + size);
      if (this.type === DATA && (this.flags & PADDED) === 0) {
        this.flags &= ~END_STREAM;
        return this.#present(input, start, start + size);
      }
    }
    const gathered = this.#gathered ??= new Uint8Array(size + missing);
    gathered.set(input.subarray(start, start + size), gathered.length - missing - size);
    if (missing > 0) return false;
    this.#gathered = undefined;
    return this.#present(gathered, 0, gathered.length);
  }

  #present(bytes: Uint8Array, start: number, end: number): true {
    this.size = end - start;
    this.dependency = 0;
    if (this.type <= HEADERS) {
      if ((this.flags & PADDED) !== 0) end -= bytes[start++];
      if (this.type === HEADERS && (this.flags & HAS_PRIORITY) !== 0) {
        this.dependency = wordAt(bytes, start) & LARGEST_31_BITS;
        start += 5;
      }
      if (end < start) throw new Violation(PROTOCOL_ERROR, "more padding than its frame holds");
    }
    this.bytes = bytes;
    this.start = start;
    this.end = end;
    return true;
  }
}

function isRightSize(type: number, flags: number, size: number): boolean {
  if (type <= HEADERS) return size >= (flags & PADDED ? 1 : 0) + (type === HEADERS && flags & HAS_PRIORITY ? 5 : 0);
  if (type === RST_STREAM || type === WINDOW_UPDATE) return size === 4;
  if (type === PRIORITY) return size === 5;
  if (type === SETTINGS) return flags & ACK ? size === 0 : size % 6 === 0;
  return type === PING ? size === 8 : type !== GOAWAY || size >= 8;
}

function wordAt(bytes: Uint8Array, at: number): number {
  return bytes[at] << 24 | bytes[at + 1] << 16 | bytes[at + 2] << 8 | bytes[at + 3];
}
