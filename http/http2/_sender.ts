// All that one connection sends: its window, whose turn it is, and which frames share a write.
import { ignore } from "../../internal/promises.ts";
import type { Outbox } from "../wire/outbox.ts";
import { writeControl, writeData, writeHeaders } from "./_frame_writer.ts";
import { DEFAULT_WINDOW, LARGEST_31_BITS, LARGEST_PAYLOAD } from "./_protocol.ts";
import { HpackEncoder } from "./hpack/encoder.ts";

/** Bodies fill the outbox no further than this, so that a new stream has little to wait behind. */
const FULL = 64 * 1024;

/** A stream with data to send. */
export interface Contender {
  /** Sends one frame of at most `most` bytes, and says whether it wants another turn. */
  takeTurn(most: number): boolean;
}

export class Http2Sender {
  readonly encoder: HpackEncoder = new HpackEncoder();
  /** The number of header blocks and DATA frames so far. */
  frames = 0;
  /** The number of body bytes so far. */
  bytes = 0;

  readonly #outbox: Outbox;
  readonly #streams: { readonly size: number };
  readonly #line = new Set<Contender>();
  #window = DEFAULT_WINDOW;
  /** The number of reasons to put turns off: input that is being read, or a write that is under way. */
  #holds = 0;
  #isAnswering = false;

  constructor(outbox: Outbox, streams: { readonly size: number }) {
    this.#outbox = outbox;
    this.#streams = streams;
  }

  /** About how many of the first `bytes` body bytes were still in the outbox when it closed. */
  droppedOf(bytes: number): number {
    return Math.max(0, this.#outbox.dropped - (this.bytes - bytes));
  }

  control(type: number, flags: number, id: number, ...words: number[]): void {
    if (this.#outbox.closed) return;
    writeControl(this.#outbox, type, flags, id, ...words);
    this.commit();
  }

  /** Adds the block that the encoder holds. */
  headers(id: number, isEnd: boolean): void {
    this.frames++;
    writeHeaders(this.#outbox, id, this.encoder.bytes, this.encoder.size, isEnd);
  }

  /** Whether `size` bytes may go in one frame now, without taking another stream's turn. */
  hasRoom(size: number): boolean {
    return size <= LARGEST_PAYLOAD && size <= this.#window && this.#line.size === 0 && this.#outbox.size < FULL;
  }

  data(id: number, data: string | Uint8Array, start: number, size: number, isEnd: boolean): void {
    this.frames++;
    this.bytes += size;
    this.#window -= size;
    writeData(this.#outbox, id, data, start, size, isEnd);
  }

  /** Sends what was added: at once for a lone stream, and otherwise with whatever else this turn brings. */
  commit(): Promise<void> {
    if (!this.#isAnswering && this.#streams.size > 1) this.#outbox.corkForTurn();
    return this.#outbox.commit();
  }

  enqueue(contender: Contender): void {
    this.#line.add(contender);
    this.#giveTurns();
  }

  dequeue(contender: Contender): void {
    this.#line.delete(contender);
  }

  /** False means that the window has grown too large. Turns are given at `release`. */
  widen(increment: number): boolean {
    return (this.#window += increment) <= LARGEST_31_BITS;
  }

  /** Keeps output back until `release`, so that all answers to one piece of input share a write. */
  hold(): void {
    this.#holds++;
    this.#isAnswering = true;
    this.#outbox.cork();
  }

  release(): void {
    const outbox = this.#outbox;
    this.#resume();
    this.#isAnswering = false;
    // A handler that is about to finish still shares the write; a slow one holds up nobody.
    if (this.#streams.size > 0 && outbox.size > 0) outbox.corkForTurn();
    else if (outbox.size > 0) outbox.uncorkSoon();
    else outbox.uncork();
  }

  readonly #resume = (): void => {
    this.#holds--;
    this.#giveTurns();
  };

  #giveTurns(): void {
    const line = this.#line;
    const outbox = this.#outbox;
    if (this.#holds > 0 || line.size === 0 || this.#window === 0 || outbox.closed) return;
    this.#holds++;
    for (const contender of line) {
      if (this.#window === 0 || outbox.size >= FULL) break;
      line.delete(contender);
      if (contender.takeTurn(Math.min(this.#window, LARGEST_PAYLOAD))) line.add(contender);
    }
    if (line.size > 0 && this.#window > 0) outbox.flush().then(this.#resume, ignore);
    else {
      this.#holds--;
      this.commit();
    }
  }
}
