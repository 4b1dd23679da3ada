import { concat } from "../../internal/bytes.ts";
import { Gatherer, ownBuffer } from "../../internal/gatherer.ts";
import { copyOf } from "../../internal/host/memory.ts";
import {
  BINARY,
  CLOSE,
  COMPRESSED,
  CONTINUATION,
  Fault,
  FINAL,
  headerSize,
  isCloseCode,
  LARGEST_CONTROL,
  LENGTH_16,
  LENGTH_64,
  MASKED,
  NO_BYTES,
  NO_CODE,
  OPCODE_BITS,
  PING,
  PONG,
  TEXT,
  tooLarge,
} from "./_frame.ts";
import { mask, unmaskedCopy, WORDWISE_FROM } from "./_mask.ts";
import { decodeStrictly, TextGatherer } from "./_text.ts";
import type { WebSocketCloseStatus, WebSocketMessage } from "./types.ts";

const RESERVED_BITS = 0x70;
/** Empty fragments bring a message no nearer to its size limit, so a run of them has a limit of its own. */
const MOST_EMPTY_FRAGMENTS = 1024;

export type Control =
  | { kind: "ping" | "pong"; payload: Uint8Array }
  | { kind: "close"; status: WebSocketCloseStatus };

/** A whole message that has still to be inflated. */
export interface Compressed {
  kind: "compressed";
  isText: boolean;
  payload: Uint8Array;
}

/** Turns bytes into messages and control frames, with no I/O. Any split of the input gives the same result. */
export class Decoder {
  readonly #expectsMask: boolean;
  readonly #maxMessageSize: number;
  readonly #allowsCompression: boolean;
  #input: Uint8Array = NO_BYTES;
  #at = 0;
  #isLent = false;

  // The frame whose header has been read, if `#inFrame`.
  #inFrame = false;
  #opcode = CONTINUATION;
  #isFinal = false;
  #key = 0;
  #remaining = 0;

  // The message under way, unless `#type` is `CONTINUATION`.
  #type = CONTINUATION;
  #isCompressed = false;
  #size = 0;
  #emptyFragments = 0;
  #gathered: Gatherer | TextGatherer | undefined;

  /** A server expects masked frames, and a client unmasked ones. */
  constructor(expectsMask: boolean, maxMessageSize: number, allowsCompression = false) {
    this.#expectsMask = expectsMask;
    this.#maxMessageSize = maxMessageSize;
    this.#allowsCompression = allowsCompression;
  }

  /** Whether the input so far stops inside a message, once `next` has asked for more. */
  get midMessage(): boolean {
    const startsMessage = !this.#inFrame && this.#input.length > 0 && (this.#input[0] & OPCODE_BITS) < CLOSE;
    return this.#type !== CONTINUATION || startsMessage;
  }

  /**
   * Takes over `bytes`, which are unmasked in place. Call it only when `next` has asked for more. Bytes that are only
   * lent must be followed by `keep`.
   */
  push(bytes: Uint8Array, isLent = false): void {
    this.#isLent = isLent && this.#input.length === 0;
    this.#input = this.#input.length === 0 ? bytes : concat(this.#input, bytes);
  }

  /** Copies what is left of lent bytes, before their owner has them back. */
  keep(): void {
    if (this.#isLent) this.#copyRest();
  }

  /** Gives `undefined` when it needs more input. After it has thrown a `Fault`, the decoder is of no more use. */
  next(): WebSocketMessage | Compressed | Control | undefined {
    while (this.#inFrame || this.#readHeader()) {
      const event = this.#opcode >= CLOSE ? this.#readControl() : this.#readData();
      if (event !== undefined) return event;
      if (this.#inFrame) break;
    }
    // What is left is part of a header or of a control frame. A copy lets go of the buffer that it lies in.
    this.#copyRest();
    return undefined;
  }

  #copyRest(): void {
    this.#input = this.#at === this.#input.length ? NO_BYTES : copyOf(this.#input.subarray(this.#at));
    this.#at = 0;
    this.#isLent = false;
  }

  /** Checks each part of a header as soon as it is there, but consumes nothing until all of it is. */
  #readHeader(): boolean {
    const input = this.#input;
    const start = this.#at;
    if (input.length - start < 2) return false;
    const opcode = input[start] & OPCODE_BITS;
    const shortLength = input[start + 1] & ~MASKED;
    this.#checkStart(input[start], input[start + 1]);

    const lengthEnd = start + (shortLength === LENGTH_64 ? 10 : shortLength === LENGTH_16 ? 4 : 2);
    if (input.length < lengthEnd) return false;
    const length = shortLength < LENGTH_16 ? shortLength : readLongLength(input, start, lengthEnd);
    if (opcode === TEXT || opcode === BINARY) this.#isCompressed = (input[start] & COMPRESSED) !== 0;
    if (opcode < CLOSE) this.#checkSize(this.#size + length);

    const end = lengthEnd + (this.#expectsMask ? 4 : 0);
    if (input.length < end) return false;
    for (let at = lengthEnd; at < end; at++) this.#key = this.#key << 8 | input[at];
    this.#at = end;
    this.#inFrame = true;
    this.#opcode = opcode;
    this.#isFinal = (input[start] & FINAL) !== 0;
    this.#remaining = length;
    if (opcode < CLOSE) this.#countFragment();
    return true;
  }

  #checkStart(first: number, second: number): void {
    const opcode = first & OPCODE_BITS;
    const allowed = this.#allowsCompression && (opcode === TEXT || opcode === BINARY) ? COMPRESSED : 0;
    if ((first & RESERVED_BITS & ~allowed) !== 0) throw badFrame("a frame has a reserved bit set");
    if (((second & MASKED) !== 0) !== this.#expectsMask) {
      throw badFrame(this.#expectsMask ? "a client's frame is not masked" : "a server's frame is masked");
    }
    if (opcode === TEXT || opcode === BINARY) {
      if (this.#type !== CONTINUATION) throw badFrame("a message starts inside another");
    } else if (opcode === CONTINUATION) {
      if (this.#type === CONTINUATION) throw badFrame("a fragment continues no message");
    } else if (opcode < CLOSE || opcode > PONG) throw badFrame(`a frame has the unknown opcode ${opcode}`);
    else if ((first & FINAL) === 0) throw badFrame("a control frame is fragmented");
    else if ((second & ~MASKED) > LARGEST_CONTROL) {
      throw badFrame(`a control frame is larger than ${LARGEST_CONTROL} bytes`);
    }
  }

  /** Deflate makes some data larger, so it has room to spare here, and the exact limit is the inflater's. */
  #checkSize(size: number): void {
    const most = this.#maxMessageSize;
    if (size > (this.#isCompressed ? most * 1.25 + 1024 : most)) throw tooLarge(most);
  }

  #countFragment(): void {
    if (this.#opcode !== CONTINUATION) this.#type = this.#opcode;
    this.#size += this.#remaining;
    this.#emptyFragments = this.#remaining > 0 || this.#isFinal ? 0 : this.#emptyFragments + 1;
    if (this.#emptyFragments > MOST_EMPTY_FRAGMENTS) {
      throw new Fault("TOO_MANY_FRAGMENTS", `a message has more than ${MOST_EMPTY_FRAGMENTS} empty fragments in a row`);
    }
  }

  #readControl(): Control | undefined {
    if (this.#input.length - this.#at < this.#remaining) return undefined;
    const payload = this.#copyPayload();
    if (this.#opcode === CLOSE) return { kind: "close", status: parseClose(payload) };
    return { kind: this.#opcode === PING ? "ping" : "pong", payload };
  }

  #readData(): WebSocketMessage | Compressed | undefined {
    if (this.#remaining > 0 && this.#at === this.#input.length) return undefined;
    const isShort = this.#size < WORDWISE_FROM && this.#input.length - this.#at >= this.#remaining;
    if (isShort && this.#opcode === BINARY && this.#isFinal && !this.#isCompressed && this.#gathered === undefined) {
      this.#endMessage();
      return this.#copyPayload();
    }
    const piece = this.#takePayload();
    const isText = this.#type === TEXT;
    const isLast = this.#isFinal && !this.#inFrame;
    if (!isLast || this.#gathered !== undefined) {
      this.#gathered ??= isText && !this.#isCompressed
        ? new TextGatherer()
        : new Gatherer(this.#isFinal ? this.#size : 0);
      this.#gathered.add(piece, this.#isLent);
      if (!isLast) return undefined;
    }
    const gathered = this.#gathered;
    this.#endMessage();
    if (gathered instanceof TextGatherer) return gathered.text();
    if (isText && !this.#isCompressed) return decodeStrictly(piece);
    const payload = gathered?.bytes() ?? (this.#isLent ? copyOf(piece) : piece);
    // A view would let a small message that is kept, or queued, pin a whole read.
    return this.#isCompressed ? { kind: "compressed", isText, payload } : ownBuffer(payload);
  }

  #endMessage(): void {
    this.#gathered = undefined;
    this.#type = CONTINUATION;
    this.#size = 0;
  }

  /** As much of the frame's payload as has come, unmasked. */
  #takePayload(): Uint8Array {
    const input = this.#input;
    const start = this.#at;
    const end = Math.min(start + this.#remaining, input.length);
    if (this.#expectsMask) this.#key = mask(input, start, end, this.#key);
    this.#consume(end - start);
    return input.subarray(start, end);
  }

  /** The rest of a short payload, all of which has come, unmasked and in a buffer of its own. */
  #copyPayload(): Uint8Array<ArrayBuffer> {
    const payload = unmaskedCopy(this.#input, this.#at, this.#at + this.#remaining, this.#key);
    this.#consume(payload.length);
    return payload;
  }

  #consume(count: number): void {
    this.#remaining -= count;
    this.#inFrame = this.#remaining > 0;
    this.#at += count;
    if (this.#at < this.#input.length) return;
    // Input that is used up may become a message, whose buffer the program may transfer.
    this.#input = NO_BYTES;
    this.#at = 0;
  }
}

function readLongLength(input: Uint8Array, headerStart: number, end: number): number {
  let length = 0;
  for (let at = headerStart + 2; at < end; at++) length = length * 256 + input[at];
  if (headerSize(length, false) !== end - headerStart) throw badFrame("a frame's length is not in its shortest form");
  if (length > 0xffff && input[headerStart + 2] >= 0x80) throw badFrame("a frame's length has its highest bit set");
  return length;
}

function parseClose(payload: Uint8Array): WebSocketCloseStatus {
  if (payload.length === 0) return { code: NO_CODE, reason: "" };
  if (payload.length === 1) throw badFrame("a close frame has half a code");
  const code = payload[0] << 8 | payload[1];
  if (!isCloseCode(code)) throw badFrame(`a close frame has the forbidden code ${code}`);
  return { code, reason: decodeStrictly(payload.subarray(2)) };
}

function badFrame(problem: string): Fault {
  return new Fault("BAD_FRAME", problem);
}
