// The receiving half of a stream: a body, whose window opens as it is read.
import { TimeoutError } from "../../errors.ts";
import { Countdown, NEVER } from "../../internal/clock.ts";
import { Deferred, DONE } from "../../internal/promises.ts";
import type { IncomingBody } from "../message/carrier.ts";
import { HeaderFields } from "../message/fields.ts";
import type { HttpMetadata } from "../message/header.ts";
import { Unread } from "./_unread.ts";
import type { Windows } from "./_windows.ts";

/** A window grows if a quarter of it is read within this many ms, by a reader that had to wait for it. */
const QUICK = 100;
/** A wait of this many ms is taken for the delay of a link, which only a larger window can hide. */
const LONG_WAIT = 5;
/** A body that nobody wants gets this much room, so that a small one ends by itself. */
const ROOM_WHEN_DROPPED = 2 ** 20;

export interface InflowOwner {
  readonly id: number;
  readonly readTimeout: number;
  /** Whether the peer may still send on the stream. */
  readonly isReceiving: boolean;
  /** The reader has asked for bytes that have not come. */
  onDemand(): void;
  /** The reader has given up a body that is still arriving. */
  onBodyCancel(reason: unknown): void;
  onFault(error: unknown): void;
}

export class Inflow implements IncomingBody {
  length: number | undefined;
  arriving = true;
  /** The number of bytes that have come. */
  received = 0;

  readonly #owner: InflowOwner;
  readonly #windows: Windows;
  /** The whole window, what the peer has left of it, and what has been read and not yet given back. */
  #size: number;
  #left: number;
  #freed = 0;
  #creditedAt = 0;
  #hasStarved = false;
  #waitedSince = 0;
  /** Whether the window has shrunk since the last long wait. */
  #isAmple = false;
  #unread: Unread | undefined;
  #metadata: HttpMetadata | undefined;
  #failure: unknown;
  #waiter: Deferred<void> | undefined;
  #stall: Countdown | undefined;

  constructor(owner: InflowOwner, windows: Windows) {
    this.#owner = owner;
    this.#windows = windows;
    this.#size = this.#left = windows.initial;
  }

  get ended(): boolean {
    return !this.arriving && this.#failure === undefined && (this.#unread?.isEmpty ?? true);
  }

  get metadata(): HttpMetadata {
    return this.#metadata ??= { extensions: [], trailers: new HeaderFields() };
  }

  poll(): Uint8Array | null | undefined {
    const piece = this.#unread?.shift();
    if (piece !== undefined) this.#free(piece.length);
    else if (this.#failure !== undefined) throw this.#failure;
    else if (!this.arriving) return null;
    else this.#owner.onDemand();
    return piece;
  }

  wait(): Promise<void> {
    if (!this.arriving || this.#unread?.isEmpty === false) return DONE;
    this.#hasStarved = true;
    if (this.#isAmple) this.#waitedSince = Date.now();
    this.expectInput();
    return (this.#waiter ??= new Deferred()).promise;
  }

  cancel(reason: unknown): void {
    const { arriving } = this;
    this.#unread = undefined;
    this.#failure ??= reason;
    this.#stop();
    if (!arriving) return;
    this.#owner.onBodyCancel(reason);
    this.#credit(ROOM_WHEN_DROPPED - this.#left);
  }

  /** Makes room for all that is still to come, as far as the window may grow. */
  makeRoom(): void {
    const wanted = (this.length ?? Infinity) - this.received - this.#left;
    if (!this.arriving || wanted <= 0) return;
    const loan = this.#windows.lend(this.#size, wanted);
    this.#size += loan;
    this.#credit(loan);
  }

  /** Starts the time limit for a stall, which runs until something comes. */
  expectInput(): void {
    if (this.#owner.readTimeout === NEVER || !this.arriving) return;
    this.#stall ??= new Countdown((limit) => {
      this.#owner.onFault(new TimeoutError("READ_TIMEOUT", `Cannot read: the peer sent nothing for ${limit} ms`));
    });
    this.#stall.start(this.#owner.readTimeout);
  }

  /** The peer took part of this side's message, so it is not stalled. */
  noteProgress(): void {
    this.#stall?.extend();
  }

  /** The final header has come. */
  begin(length: number | undefined): void {
    this.length = length;
    this.#stall?.pause();
  }

  /** Takes the payload of a frame that counts for `size` bytes. False means that the window had no room for it. */
  push(bytes: Uint8Array, start: number, end: number, size: number): boolean {
    if (size > this.#left) return false;
    this.#left -= size;
    this.received += end - start;
    if (this.arriving && end > start) {
      (this.#unread ??= new Unread()).push(bytes, start, end);
      size -= end - start;
      this.#wake();
    }
    if (size > 0) this.#free(size);
    return true;
  }

  end(trailers: HeaderFields | undefined): void {
    if (trailers !== undefined) {
      for (const [name, value] of trailers) this.metadata.trailers.add(name, value);
    }
    this.#stop();
  }

  /** What has come can still be read, and then reading throws. A body that has come whole stands. */
  fail(error: unknown): void {
    if (!this.arriving) return;
    this.#failure = error;
    this.#stop();
  }

  #free(size: number): void {
    this.#freed += size;
    if (!this.arriving) return this.#repay();
    if (this.#freed < this.#size / 4) return;
    const now = Date.now();
    const isQuick = this.#hasStarved && now - this.#creditedAt < QUICK;
    // A reader that never had to wait needs less, and what it is spared need not sit in memory.
    const spared = this.#hasStarved ? 0 : Math.min(this.#freed >> 1, this.#size - this.#windows.initial);
    this.#isAmple ||= spared > 0;
    // To overshoot again and again would keep pieces waiting until they are old, and slow to be collected.
    const growth = this.#isAmple ? this.#size >> 3 : this.#size * 3;
    const loan = this.#windows.lend(this.#size, isQuick ? growth : -spared);
    const credit = this.#freed + loan;
    this.#size += loan;
    this.#freed = 0;
    this.#creditedAt = now;
    this.#hasStarved = false;
    this.#credit(credit);
  }

  #credit(size: number): void {
    if (size <= 0 || !this.#owner.isReceiving) return;
    this.#left += size;
    this.#windows.credit(this.#owner.id, size);
  }

  #stop(): void {
    this.arriving = false;
    this.#wake();
    this.#stall?.stop();
    this.#repay();
  }

  /** Once nothing more is kept, the window's growth is another stream's to use. */
  #repay(): void {
    if (this.#unread?.isEmpty === false) return;
    this.#windows.repay(this.#size);
    this.#size = this.#windows.initial;
  }

  #wake(): void {
    this.#stall?.pause();
    if (this.#isAmple && this.#waiter !== undefined) this.#isAmple = Date.now() - this.#waitedSince < LONG_WAIT;
    this.#waiter?.resolve();
    this.#waiter = undefined;
  }
}
