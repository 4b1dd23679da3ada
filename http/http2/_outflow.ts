// The sending half of a stream: its window, and the pieces that wait for it (RFC 9113, section 6.9).
import { TimeoutError } from "../../errors.ts";
import { Countdown, NEVER } from "../../internal/clock.ts";
import { encodeUtf8 } from "../../internal/host/text.ts";
import { Deferred, handled, ignore } from "../../internal/promises.ts";
import { Queue } from "../../internal/queue.ts";
import type { HeaderFields } from "../message/fields.ts";
import { encodeFields } from "./_headers.ts";
import { LARGEST_31_BITS } from "./_protocol.ts";
import type { Contender, Http2Sender } from "./_sender.ts";

export interface OutflowOwner {
  readonly id: number;
  readonly writeTimeout: number;
  /** The frame that ends the message is in the outbox. */
  onSent(): void;
  onDataSent(): void;
  onWriteStall(error: TimeoutError): void;
}

interface Piece {
  readonly bytes: Uint8Array;
  readonly size: number;
  readonly isEnd: boolean;
  readonly trailers: HeaderFields | undefined;
  readonly done: Deferred<Promise<void>>;
}

export class Outflow implements Contender {
  /** The number of bytes that wait here. */
  waiting = 0;

  readonly #owner: OutflowOwner;
  readonly #sender: Http2Sender;
  #window = 0;
  #pieces: Queue<Piece> | undefined;
  /** How much of the first piece has gone. */
  #offset = 0;
  #stall: Countdown | undefined;
  /** What the connection had sent when this stream last moved, or began to wait. */
  #sentByAll = 0;
  #abandoned = 0;

  constructor(owner: OutflowOwner, sender: Http2Sender) {
    this.#owner = owner;
    this.#sender = sender;
  }

  /** About how many bytes never left: those that waited at `stop`, and those that the connection took with it. */
  get dropped(): number {
    return this.#abandoned + this.#sender.droppedOf(this.#sentByAll);
  }

  send(data: string | Uint8Array, size: number, isEnd: boolean, trailers: HeaderFields | undefined): Promise<void> {
    if (this.waiting === 0 && (size === 0 || (size <= this.#window && this.#sender.hasRoom(size)))) {
      return this.#finish(data, 0, size, isEnd, trailers);
    }
    const done = new Deferred<Promise<void>>();
    const sent = handled(done.promise.then(ignore));
    const bytes = typeof data === "string" ? encodeUtf8(data) : data;
    (this.#pieces ??= new Queue()).push({ bytes, size, isEnd, trailers, done });
    this.waiting += size;
    if (this.#pieces.length === 1) {
      this.#watchForStall();
      if (this.#window > 0) this.#sender.enqueue(this);
    }
    return sent;
  }

  takeTurn(most: number): boolean {
    const pieces = this.#pieces!;
    let room = Math.min(most, this.#window);
    if (room <= 0) return false;
    this.#stall?.extend();
    for (let piece; (piece = pieces.first) !== undefined;) {
      const start = this.#offset;
      const size = Math.min(room, piece.size - start);
      room -= size;
      this.waiting -= size;
      if (start + size < piece.size) {
        this.#offset += size;
        if (size > 0) this.#data(piece.bytes, start, size, false);
        return this.#window > 0;
      }
      pieces.shift();
      this.#offset = 0;
      if (pieces.length === 0) this.#stall?.pause();
      piece.done.resolve(this.#finish(piece.bytes, start, size, piece.isEnd, piece.trailers));
    }
    return false;
  }

  /** Changes the window, which a new setting may take below zero. False means that it has grown too large. */
  widen(increment: number): boolean {
    this.#window += increment;
    if (this.#window > LARGEST_31_BITS) return false;
    if (this.#window > 0 && this.waiting > 0) this.#sender.enqueue(this);
    return true;
  }

  /** Sends no more. What still waits fails with `reason`. */
  stop(reason: unknown): void {
    if (this.#pieces === undefined) return;
    this.#stall?.stop();
    this.#sender.dequeue(this);
    this.#abandoned += this.waiting;
    this.waiting = 0;
    while (this.#pieces.length > 0) this.#pieces.shift()!.done.reject(reason);
  }

  /** Sends the last frame of a piece, and what follows it. */
  #finish(
    data: string | Uint8Array,
    start: number,
    size: number,
    isEnd: boolean,
    trailers: HeaderFields | undefined,
  ): Promise<void> {
    const sender = this.#sender;
    const endsWithData = isEnd && trailers === undefined;
    if (size > 0 || endsWithData) this.#data(data, start, size, endsWithData);
    if (trailers !== undefined) {
      sender.encoder.begin();
      encodeFields(sender.encoder, trailers, "Response");
      sender.headers(this.#owner.id, true);
    }
    const sent = sender.commit();
    if (isEnd) this.#owner.onSent();
    return sent;
  }

  #data(data: string | Uint8Array, start: number, size: number, isEnd: boolean): void {
    this.#window -= size;
    this.#sender.data(this.#owner.id, data, start, size, isEnd);
    this.#sentByAll = this.#sender.bytes;
    this.#owner.onDataSent();
  }

  #watchForStall(): void {
    if (this.#owner.writeTimeout === NEVER) return;
    this.#sentByAll = this.#sender.bytes;
    this.#stall ??= new Countdown((limit) => {
      // A stream that only waits for its turn on a slow link has not stalled.
      if (this.#window > 0 && this.#sentByAll !== this.#sender.bytes) return this.#watchForStall();
      this.#owner.onWriteStall(
        new TimeoutError("WRITE_TIMEOUT", `Cannot write: the peer took nothing for ${limit} ms`),
      );
    });
    this.#stall.start(this.#owner.writeTimeout);
  }
}
