import type { IncomingBody } from "../message/carrier.ts";
import type { HttpHeaderKind, HttpMetadata } from "../message/header.ts";
import { BodyParser } from "./_body_parser.ts";
import type { Framing } from "./_framing.ts";
import type { Http1State } from "./_state.ts";

/** Told what becomes of a body on the wire, which decides what becomes of the connection. */
export interface BodyObserver {
  /** The last byte has left the connection, though the reader may not have seen it yet. */
  onBodyEnd(): void;
  /** The body is broken, so nothing more can be read from the connection. */
  onBodyFailure(error: unknown): void;
  /** The reader wants no more of a body that has not ended. */
  onBodyCancel(reason: unknown): void;
}

const MOST_PIECES_AHEAD = 1024;

/** One message's body as it comes off a pipe. */
export class Http1Body implements IncomingBody {
  /** Whether a reader has asked for any of it. */
  polled = false;

  readonly #state: Http1State;
  readonly #parser: BodyParser;
  readonly #observer: BodyObserver;
  #settled: boolean;
  #failure: unknown;
  #ahead: Uint8Array[] | undefined;
  #bytesAhead = 0;
  #drained = 0;

  constructor(state: Http1State, kind: HttpHeaderKind, framing: Framing, observer: BodyObserver) {
    this.#state = state;
    this.#parser = new BodyParser(state.parser, kind, framing);
    this.#observer = observer;
    this.#settled = this.#parser.done;
  }

  get framing(): Framing {
    return this.#parser.framing;
  }

  get length(): number | undefined {
    return this.framing < 0 ? undefined : this.framing;
  }

  /** The bytes that are known to be still to come. */
  get remaining(): number {
    return this.#parser.remaining;
  }

  /** Whether all of it has left the connection. */
  get complete(): boolean {
    return this.#parser.done;
  }

  get arriving(): boolean {
    return !this.#settled && !this.#state.pipe.closed;
  }

  get ended(): boolean {
    return this.#parser.done && this.#bytesAhead === 0;
  }

  get metadata(): HttpMetadata {
    return this.#parser.metadata;
  }

  poll(): Uint8Array | null | undefined {
    this.polled = true;
    if (this.#bytesAhead > 0) {
      const data = this.#ahead?.shift();
      this.#bytesAhead -= data?.length ?? 0;
      return data;
    }
    if (!this.#settled) {
      this.#state.pipe.checkAttached();
      this.#state.sendContinue();
    }
    const data = this.#pull();
    if (data !== undefined) return data;
    if (this.#failure !== undefined) throw this.#failure;
    return this.#parser.done ? null : undefined;
  }

  wait(): Promise<void> {
    return this.#state.pipe.wait();
  }

  cancel(reason: unknown): void {
    this.#failure ??= reason;
    this.#ahead = undefined;
    this.#bytesAhead = 0;
    // Once the body has settled, the pipe may be serving another message.
    if (this.#settled || this.#state.pipe.detached) return;
    this.#state.pipe.wake();
    this.#observer.onBodyCancel(reason);
  }

  /** Takes up to about `most` bytes off the connection before they are asked for, so that a small body frees it. */
  takeAhead(most: number): void {
    if (this.#parser.framing > most && this.#parser.remaining > most - this.#bytesAhead) return;
    while (this.#bytesAhead <= most && (this.#ahead?.length ?? 0) < MOST_PIECES_AHEAD) {
      const data = this.#pull();
      if (data === undefined) return;
      if (this.#ahead === undefined) this.#ahead = [data];
      else this.#ahead.push(data);
      this.#bytesAhead += data.length;
    }
  }

  /** Drops as much of the body as has arrived, and says whether all that has to be dropped may still fit in `most`. */
  drain(most: number): boolean {
    for (let data; (data = this.#pull());) this.#drained += data.length;
    return this.complete || this.#drained + this.remaining <= most;
  }

  #pull(): Uint8Array | undefined {
    if (this.#settled) return undefined;
    const { pipe } = this.#state;
    const parser = this.#parser;
    let data;
    try {
      data = parser.next();
      const starved = data === undefined && !parser.done && pipe.ended;
      if (starved && !(pipe.endedCleanly && parser.endOfInput())) throw pipe.failure;
    } catch (error) {
      this.#settled = true;
      this.#failure ??= error;
      this.#observer.onBodyFailure(error);
      return undefined;
    }
    if (parser.done) {
      this.#settled = true;
      this.#observer.onBodyEnd();
    }
    pipe.refill();
    return data;
  }
}
