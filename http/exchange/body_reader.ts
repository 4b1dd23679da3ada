import { ValueError } from "../../errors.ts";
import { checkDestination } from "../../internal/data.ts";
import { Gatherer, ownBuffer } from "../../internal/gatherer.ts";
import { DONE, handled, ignore } from "../../internal/promises.ts";
import type { BodySource, Inlet } from "../message/carrier.ts";
import { faultOf } from "../message/fault.ts";
import type { HttpHeaderKind } from "../message/header.ts";
import { Turns } from "../wire/turns.ts";
import { decodeRequestBody } from "./decoding.ts";

export const DEFAULT_BODY_LIMIT: Record<HttpHeaderKind, number> = { Request: 16 * 2 ** 20, Response: 256 * 2 ** 20 };

/** The ways to consume a body, piece by piece or whole, and the rules between them. */
export class BodyReader {
  readonly inlet: Inlet;
  /** The most that is gathered. */
  readonly limit: number;
  /** Whether the reads give more bytes than came, or fewer. */
  decoded = false;
  /** Why every read now fails. */
  failure: unknown;

  readonly #kind: HttpHeaderKind;
  #source: BodySource;
  #signal: AbortSignal | undefined;
  #turns: Turns | undefined;
  #refusal: (() => Error) | undefined;
  #streamed = false;
  #leftover: Uint8Array | undefined;
  #gatherer: Gatherer | undefined;
  #whole: Uint8Array | undefined;
  #wholeDecoded: Promise<Uint8Array> | undefined;

  constructor(inlet: Inlet, kind: HttpHeaderKind) {
    this.inlet = inlet;
    this.#source = inlet.body;
    this.#kind = kind;
    this.limit = inlet.limits.body ?? DEFAULT_BODY_LIMIT[kind];
  }

  /** Puts a step, such as a meter, between the reads and what they read now. */
  addStep(wrap: (source: BodySource) => BodySource, decodes: boolean): void {
    this.#source = wrap(this.#source);
    this.decoded ||= decodes;
  }

  /** Has `signal` make reads reject even when the rest of the body is already in memory. */
  obey(signal: AbortSignal): void {
    this.#signal = signal;
  }

  get ended(): boolean {
    return this.failure !== undefined || this.#refusal !== undefined ||
      (this.#source.ended && this.#leftover === undefined);
  }

  read(): Promise<Uint8Array | null> {
    return this.#inTurn(() => {
      const data = this.#nextStreamed();
      return data && ownBuffer(data);
    });
  }

  readInto(dest: Uint8Array): Promise<number> {
    return this.#inTurn(() => {
      checkReadDestination(dest);
      const data = this.#nextStreamed();
      if (data === undefined || data === null) return data === null ? 0 : undefined;
      if (data.length > dest.length) this.#leftover = data.subarray(dest.length);
      dest.set(data.subarray(0, dest.length));
      return Math.min(data.length, dest.length);
    });
  }

  discard(): Promise<void> {
    const discarded = this.#inTurn(() => {
      for (;;) {
        const data = this.#nextStreamed();
        if (data === undefined || data === null) return data;
      }
    });
    return handled(discarded.then(ignore));
  }

  readAll(): Promise<Uint8Array<ArrayBuffer>> {
    return this.gather((bytes) => this.#whole = ownBuffer(bytes));
  }

  /** Reads the whole body, once, and gives what `convert` makes of it, which must not be `undefined`. */
  gather<T>(convert: (bytes: Uint8Array) => T): Promise<T> {
    return this.#inTurn(() => {
      const whole = this.#whole ??= this.#gatherMore();
      return whole === undefined ? undefined : convert(whole);
    });
  }

  /** Gathers a request's body, and undoes its `Content-Encoding`. */
  gatherDecoded(coding: string): Promise<Uint8Array> {
    return this.#wholeDecoded ??= this.gather((bytes) => bytes).then((it) =>
      it.length === 0 ? it : decodeRequestBody(it, coding, this.limit)
    );
  }

  /**
   * Readies the body for a second consumer, once the first one's reads have finished. A body that was gathered can be
   * read again in any way. One that was streamed from fails with `spent()`, so that its rest cannot pass for the whole.
   */
  handOn(spent: () => Error): void {
    handled(this.#inTurn(() => {
      if (this.#whole !== undefined) this.#source = sourceOf(new Uint8Array(this.#whole));
      else if (this.#streamed) this.cancel(spent());
      this.#whole = undefined;
      return null;
    }));
  }

  /** Rejects the reads that come from now on, and calls `then` once the earlier ones have finished. */
  refuseReads(refusal: () => Error, then: () => void): void {
    this.#refusal = refusal;
    if (this.#turns === undefined) then();
    else this.#turns.after(then);
  }

  /** Gives up on the rest. Pending and later reads reject with `reason`. A body already gathered stays. */
  cancel(reason: unknown): void {
    if (this.failure !== undefined || this.#whole !== undefined) return;
    this.failure = reason;
    this.#leftover = this.#gatherer = undefined;
    this.#source.cancel(reason);
  }

  #inTurn<T>(step: () => T | undefined): Promise<T> {
    if (this.#refusal !== undefined && this.#whole === undefined) {
      return Promise.reject(this.failure ?? this.#refusal());
    }
    return (this.#turns ??= new Turns()).take(step, this.#source);
  }

  #poll(): Uint8Array | null | undefined {
    if (this.#whole !== undefined) return null;
    if (this.failure !== undefined) throw this.failure;
    try {
      if (this.#signal?.aborted && !this.#source.ended) throw this.#signal.reason;
      return this.#source.poll();
    } catch (error) {
      this.cancel(error);
      throw error;
    }
  }

  #nextStreamed(): Uint8Array | null | undefined {
    const data = this.#leftover ?? this.#poll();
    this.#leftover = undefined;
    if (data) this.#streamed = true;
    return data;
  }

  #gatherMore(): Uint8Array | undefined {
    if (this.failure !== undefined) throw this.failure;
    if (this.#streamed) throw bodyUsed();
    const declared = this.decoded ? 0 : this.inlet.body.length ?? 0;
    if (declared > this.limit) throw this.#tooLarge();
    const gatherer = this.#gatherer ??= new Gatherer(declared);
    for (;;) {
      const data = this.#poll();
      if (data === undefined) return undefined;
      if (data === null) {
        this.#gatherer = undefined;
        return gatherer.bytes();
      }
      if (gatherer.length + data.length > this.limit) throw this.#tooLarge();
      gatherer.add(data);
    }
  }

  #tooLarge(): Error {
    const error = bodyTooLarge(this.#kind, this.limit);
    this.cancel(error);
    return error;
  }
}

function sourceOf(bytes: Uint8Array): BodySource {
  const pieces = bytes.length === 0 ? [] : [bytes];
  return {
    get ended() {
      return pieces.length === 0;
    },
    poll: () => pieces.pop() ?? null,
    wait: () => DONE,
    cancel: ignore,
  };
}

export function checkReadDestination(dest: Uint8Array): void {
  checkDestination(dest);
  if (dest.length === 0) throw new ValueError("BAD_DATA", "Cannot read into an empty array: 0 would mean the end");
}

export function bodyUsed(): Error {
  return new ValueError("BODY_USED", "Cannot gather a body after part of it has been read as a stream");
}

export function bodyTooLarge(kind: HttpHeaderKind, limit: number): Error {
  return faultOf(kind)(413, "BODY_TOO_LARGE", `Cannot gather a body larger than ${limit} bytes (limits.body)`);
}
