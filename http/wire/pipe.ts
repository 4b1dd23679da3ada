import { ReadAbortedError, TimeoutError, TlsError, ValueError } from "../../errors.ts";
import { LazySignal } from "../../internal/abort.ts";
import { Countdown, NEVER } from "../../internal/clock.ts";
import { captureContext } from "../../internal/host/context.ts";
import { Deferred, DONE } from "../../internal/promises.ts";
import type { DirectReader } from "../../transport/direct_reader.ts";
import { readDirectly } from "../../transport/read_directly.ts";
import type { Socket } from "../../transport/types.ts";
import { Inbox } from "./inbox.ts";
import { Outbox, type OutboxOwner } from "./outbox.ts";

/** Reading ahead stops at this many unused bytes, or pieces: a small piece may pin a large buffer. */
const READ_AHEAD_BYTES = 64 * 1024;
const READ_AHEAD_PIECES = 16;

/** The session that drives a pipe. */
export interface PipeListener {
  /** More input has come, or its end. */
  onInput(): void;
  onWriteFailure(error: unknown): void;
  onClose(): void;
}

/** A socket, what came from it, and what is going to it. It knows no protocol. */
export class Pipe implements OutboxOwner, DirectReader {
  readonly socket: Socket;
  readonly inbox: Inbox;
  readonly outbox: Outbox;
  /** Whether no more input will come, for whatever reason. The inbox may still hold some. */
  ended = false;
  /** Whether the peer ended the input in the regular way. */
  endedCleanly = false;
  closed = false;
  /** Whether the socket has been handed on, so that its bytes are no longer this pipe's. */
  detached = false;
  /** Whether a read of the socket is pending. */
  reading = false;

  #listener: PipeListener | undefined;
  #readTimeout = NEVER;
  #readsAhead = false;
  #failure: unknown;
  #waiter: Deferred<void> | undefined;
  #stall: Countdown | undefined;
  #departure: LazySignal | undefined;
  #blamed: WeakSet<Error> | undefined;

  constructor(socket: Socket) {
    this.socket = socket;
    this.inbox = new Inbox();
    this.outbox = new Outbox(socket, this);
  }

  /** The error for a message that the end of the input cut short. */
  get failure(): unknown {
    return this.#failure ??= this.closed
      ? new ReadAbortedError("CLOSED", "Cannot read: the connection is closed")
      : new ReadAbortedError("READ_ABORTED", "Cannot read: the peer closed the connection before the message ended");
  }

  /** Aborts when the input ends. */
  get departure(): AbortSignal {
    this.#departure ??= new LazySignal(captureContext());
    if (this.ended) this.#departure.abort(this.failure);
    this.#readsAhead = !this.detached;
    this.refill();
    return this.#departure.signal;
  }

  drive(listener: PipeListener | undefined): void {
    this.#listener = listener;
  }

  /** Sets how long a wait for input, and a write, may stall. */
  limitStalls(read: number, write: number): void {
    this.#readTimeout = read;
    this.outbox.limitStalls(write);
  }

  /** Whether `refill` keeps a read pending when nobody waits for one, so as to notice the peer leaving. */
  setReadAhead(isOn: boolean): void {
    this.#readsAhead = isOn;
  }

  /** Whether `error` is this pipe's own report of a failed or stalled peer. */
  raised(error: unknown): boolean {
    if (error instanceof Error && this.#blamed?.has(error)) return true;
    return error !== undefined &&
      (error === this.#failure || error === (this.outbox.closed ? this.outbox.failure : undefined));
  }

  /** Has `raised` count an error that came from the protocol which took this pipe over. */
  blamePeer(error: unknown): void {
    if (error instanceof Error) (this.#blamed ??= new WeakSet()).add(error);
  }

  /** Resolves when there is more input, or none will come. */
  wait(): Promise<void> {
    if (this.ended) return DONE;
    const waiter = this.#waiter ??= new Deferred();
    this.expectInput();
    return waiter.promise;
  }

  /** Reads on, with the clock running: a stall ends the input with a `TimeoutError`. */
  expectInput(): void {
    if (this.ended) return;
    if (this.#readTimeout !== NEVER) {
      this.#stall ??= new Countdown((limit) => {
        this.#end(new TimeoutError("READ_TIMEOUT", `Cannot read: the peer sent nothing for ${limit} ms`));
      });
      this.#stall.start(this.#readTimeout);
    }
    this.#read();
  }

  /** Ends any wait, so that the waiter looks again. */
  wake(): void {
    this.#stall?.pause();
    const waiter = this.#waiter;
    this.#waiter = undefined;
    waiter?.resolve();
  }

  /** Reads ahead, if that is wanted and the inbox has room. */
  refill(): void {
    if (this.#readsAhead && this.inbox.length < READ_AHEAD_BYTES && this.inbox.queued < READ_AHEAD_PIECES) this.#read();
  }

  /** Stops reading and timing, since the socket goes to someone else. Any wait ends. */
  handOver(): void {
    this.checkAttached();
    this.detached = true;
    this.#readsAhead = false;
    this.wake();
    this.stopClocks();
    this.outbox.uncork();
  }

  /** Throws once the socket has been handed on. */
  checkAttached(): void {
    if (this.detached) throw new ValueError("DETACHED", "Cannot use a connection whose socket has been detached");
  }

  stopClocks(): void {
    this.#readTimeout = NEVER;
    this.#stall?.stop();
    this.outbox.stopClock();
  }

  /** Closes at once. Pending and later calls reject, with `reason` if there is one. */
  close(reason?: unknown): void {
    if (this.closed) return;
    this.closed = this.ended = true;
    this.endedCleanly = false;
    if (reason !== undefined) this.#failure = reason;
    this.stopClocks();
    this.inbox.clear();
    this.outbox.close(reason);
    this.socket.close();
    this.wake();
    this.#departure?.abort(this.failure);
    this.#listener?.onClose();
  }

  onWriteProgress(): void {
    this.#stall?.extend();
  }

  onWriteFailure(error: unknown): void {
    this.#listener?.onWriteFailure(error);
  }

  onChunk(bytes: Uint8Array | null, isLent = false): void {
    this.reading = false;
    if (this.ended) return;
    if (bytes === null) {
      this.endedCleanly = true;
      return this.#end(undefined);
    }
    this.inbox.push(bytes, isLent);
    this.wake();
    try {
      this.#listener?.onInput();
    } finally {
      this.inbox.keep();
    }
    this.refill();
  }

  onReadError(cause: unknown): void {
    this.reading = false;
    if (this.ended) return;
    const message = `Cannot read: the peer went away (${cause instanceof Error ? cause.message : cause})`;
    this.#end(cause instanceof TlsError ? cause : new ReadAbortedError("READ_ABORTED", message, { cause }));
  }

  #read(): void {
    if (this.reading || this.ended) return;
    this.reading = true;
    readDirectly(this.socket, this);
  }

  #end(failure: unknown): void {
    this.ended = true;
    this.#failure = failure;
    this.wake();
    this.#departure?.abort(this.failure);
    this.#listener?.onInput();
  }
}
