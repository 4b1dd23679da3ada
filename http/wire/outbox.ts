import { TimeoutError, TlsError, WriteAbortedError } from "../../errors.ts";
import { Countdown, NEVER } from "../../internal/clock.ts";
import { writeLatin1, writeUtf8 } from "../../internal/host/text.ts";
import { nextTurn } from "../../internal/host/timers.ts";
import { Deferred, DONE, handled } from "../../internal/promises.ts";
import type { Socket } from "../../transport/types.ts";
import { borrowBlock, LARGE_BLOCK, returnBlock } from "./_blocks.ts";
import { type BatchMember, isCrowded, joinBatch } from "./_write_batch.ts";

/** Below this many bytes, a copy is cheaper than a write of their own. */
const GATHER_BELOW = 16 * 1024;
/** Large writes go out in slices, so that a slow peer shows progress. */
const SLICE = 256 * 1024;
/** A peer that takes everything at once must not starve the event loop: after this much work, others get a turn. */
const WORK_PER_TURN = 4 * 1024 * 1024;
const WORK_PER_WRITE = 2048;

export interface OutboxOwner {
  onWriteProgress(): void;
  onWriteFailure(error: unknown): void;
}

let outboxCount = 0;

interface Piece {
  bytes: Uint8Array;
  /** The block that `bytes` lies in, unless they are the caller's. */
  block: Uint8Array | undefined;
}

/** What is on its way to a socket. Small pieces are gathered into one write; large ones are sent where they lie. */
export class Outbox implements BatchMember {
  readonly id: number = ++outboxCount;
  /** The number of bytes that the socket has not taken yet. */
  size = 0;
  closed = false;
  /** The number of bytes that were unsent when it closed. */
  dropped = 0;

  readonly #socket: Socket;
  readonly #owner: OutboxOwner;
  readonly #queue: Piece[] = [];
  #timeout = NEVER;
  #corked = false;
  #failure: unknown;
  #block: Uint8Array | undefined;
  #used = 0;
  #busy = false;
  #sending: Piece | undefined;
  #work = 0;
  #emptied: Deferred<void> | undefined;
  #stall: Countdown | undefined;

  constructor(socket: Socket, owner: OutboxOwner) {
    this.#socket = socket;
    this.#owner = owner;
  }

  /** Why nothing more can be written. Only once it is `closed`. */
  get failure(): unknown {
    return this.#failure ??= new WriteAbortedError("CLOSED", "Cannot write: the connection is closed");
  }

  /** Whether a writer should wait for `flush` before it adds more. */
  get backlogged(): boolean {
    return this.size >= GATHER_BELOW;
  }

  /** Adds `size` bytes, which the caller then writes into the returned view before it does anything else. */
  reserve(size: number): Uint8Array {
    const block = this.#makeRoom(size);
    return block.subarray(this.#used, this.#grow(size));
  }

  /** Adds text that has one character a byte, such as a header. */
  addByteString(text: string): void {
    // Nearly always ASCII, for which the native encoder is quickest. The spare room lets anything else show.
    const block = this.#makeRoom(text.length + 2);
    if (writeUtf8(text, block, this.#used) !== text.length) writeLatin1(text, block, this.#used);
    this.#grow(text.length);
  }

  /** Adds a byte string and then `size` bytes of UTF-8 text, in one call to the encoder where it can. */
  addFramedText(before: string, text: string, size: number): void {
    const total = before.length + size;
    // As in addByteString, the count is right only if `before` is ASCII.
    if (total < GATHER_BELOW && writeUtf8(before + text, this.#makeRoom(total + 4), this.#used) === total) {
      this.#grow(total);
    } else {
      this.addByteString(before);
      this.add(text, size);
    }
  }

  /** Adds `size` bytes: text as UTF-8, or bytes, which must then stay unchanged until they are committed. */
  add(data: string | Uint8Array, size: number): void {
    if (typeof data === "string") {
      writeUtf8(data, this.#makeRoom(size), this.#used);
      this.#grow(size);
    } else if (size < GATHER_BELOW || (this.#used > 0 && this.#used + size <= LARGE_BLOCK)) {
      this.#makeRoom(size).set(data, this.#used);
      this.#grow(size);
    } else {
      if (this.#block !== undefined) this.#queue.push(this.#seal(this.#block));
      this.#queue.push({ bytes: data, block: undefined });
      this.size += size;
    }
  }

  /** Sends what was added: now or, if it is small and corked, at the next `uncork`. Resolves when it has gone. */
  commit(): Promise<void> {
    const canWait = this.#corked && this.size > 0 && !this.backlogged && !this.closed;
    return canWait ? this.#whenEmpty() : this.flush();
  }

  /** Has `commit` leave small output for an `uncork`, which must follow, so that several messages share a write. */
  cork(): void {
    this.#corked = true;
  }

  /** Corks until the next batch if other connections are busy too, and otherwise sends what there is. */
  uncorkSoon(): void {
    if (isCrowded(this)) this.corkForTurn();
    else this.uncork();
  }

  /** Corks until the end of this turn at the latest. */
  corkForTurn(): void {
    this.#corked = true;
    joinBatch(this);
  }

  uncork(): void {
    this.#corked = false;
    if (this.size > 0) this.#pump();
  }

  /** Sends what was added, and resolves when the socket has taken it all. */
  flush(): Promise<void> {
    this.#pump();
    if (this.closed) return this.rejection();
    return this.#busy ? this.#whenEmpty() : DONE;
  }

  /** Flushes, then ends the writing side of the socket. */
  async end(): Promise<void> {
    await this.flush();
    this.#watchForStall();
    await this.#socket.closeWrite();
    this.#stall?.stop();
  }

  /** What a write to a closed outbox returns. */
  rejection(): Promise<never> {
    return handled(Promise.reject(this.failure));
  }

  /** Drops what is unsent. Pending and later writes reject, with `reason` if there is one. */
  close(reason?: unknown): void {
    if (!this.closed) this.#failure = reason;
    this.closed = true;
    // Writes that only wait for their turn to be told have lost nothing.
    if (this.size === 0) this.#emptied?.resolve();
    this.dropped += this.size;
    this.size = this.#used = this.#queue.length = 0;
    this.#block = undefined;
    this.#stall?.stop();
    if (this.#emptied !== undefined) {
      handled(this.#emptied.promise);
      this.#emptied.reject(this.failure);
    }
    this.#emptied = undefined;
  }

  /** Sets how long one write may stall. What the peer sends meanwhile is no progress. */
  limitStalls(timeout: number): void {
    this.#timeout = timeout;
  }

  /** Lifts the time limit, from the write under way too. */
  stopClock(): void {
    this.#timeout = NEVER;
    this.#stall?.stop();
  }

  #whenEmpty(): Promise<void> {
    return (this.#emptied ??= new Deferred()).promise;
  }

  #makeRoom(size: number): Uint8Array {
    const block = this.#block;
    if (block === undefined) return this.#block = borrowBlock(size);
    if (this.#used + size <= block.length) return block;
    if (this.#used + size > LARGE_BLOCK) {
      this.#queue.push(this.#seal(block));
      return this.#block = borrowBlock(size);
    }
    const larger = borrowBlock(this.#used + size);
    larger.set(block.subarray(0, this.#used));
    returnBlock(block);
    return this.#block = larger;
  }

  #grow(size: number): number {
    this.size += size;
    return this.#used += size;
  }

  #seal(block: Uint8Array): Piece {
    const bytes = block.subarray(0, this.#used);
    this.#block = undefined;
    this.#used = 0;
    return { bytes, block };
  }

  #nextPiece(): Piece | undefined {
    if (this.#queue.length === 0) {
      if (this.#block === undefined) return undefined;
      if (this.#used <= SLICE) return this.#seal(this.#block);
      this.#queue.push(this.#seal(this.#block));
    }
    const first = this.#queue[0];
    if (first.bytes.length <= SLICE) return this.#queue.shift();
    const bytes = first.bytes.subarray(0, SLICE);
    first.bytes = first.bytes.subarray(SLICE);
    return { bytes, block: undefined };
  }

  #pump(): void {
    while (!this.#busy && !this.closed) {
      if (this.#work > WORK_PER_TURN) {
        this.#work = 0;
        this.#busy = true;
        return nextTurn(this.#resume);
      }
      const piece = this.#nextPiece();
      if (piece === undefined) {
        this.#emptied?.resolve();
        this.#emptied = undefined;
        return;
      }
      this.#send(piece);
    }
  }

  #send(piece: Piece): void {
    let pending;
    try {
      pending = this.#socket.write(piece.bytes);
    } catch (cause) {
      return this.#onError(cause);
    }
    // A user's adapter may give a promise of another realm or library.
    if (!pending || typeof pending.then !== "function") return this.#sent(piece);
    this.#busy = true;
    this.#sending = piece;
    this.#watchForStall();
    pending.then(this.#resume, this.#onError);
  }

  #sent({ bytes, block }: Piece): void {
    if (this.closed) return;
    this.size -= bytes.length;
    this.#work += bytes.length + WORK_PER_WRITE;
    if (block !== undefined) returnBlock(block);
    this.#owner.onWriteProgress();
  }

  readonly #resume = (): void => {
    this.#stall?.pause();
    if (this.#sending !== undefined) this.#sent(this.#sending);
    this.#sending = undefined;
    this.#busy = false;
    this.#pump();
  };

  readonly #onError = (cause: unknown): void => {
    const message = `Cannot write: the peer went away (${cause instanceof Error ? cause.message : cause})`;
    this.#fail(cause instanceof TlsError ? cause : new WriteAbortedError("WRITE_ABORTED", message, { cause }));
  };

  #watchForStall(): void {
    if (this.#timeout === NEVER || this.closed) return;
    this.#stall ??= new Countdown((limit) => {
      this.#fail(new TimeoutError("WRITE_TIMEOUT", `Cannot write: the peer took nothing for ${limit} ms`));
    });
    this.#stall.start(this.#timeout);
  }

  #fail(error: unknown): void {
    const wasClosed = this.closed;
    this.close(error);
    if (!wasClosed) this.#owner.onWriteFailure(error);
  }
}
