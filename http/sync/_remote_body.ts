import { ValueError } from "../../errors.ts";
import { Gatherer, ownBuffer } from "../../internal/gatherer.ts";
import { bodyTooLarge, bodyUsed, checkReadDestination, DEFAULT_BODY_LIMIT } from "../exchange/body_reader.ts";
import { HeaderFields } from "../message/fields.ts";
import { type Batch, type Opening, replaceFields } from "./_messages.ts";
import type { RemoteCall } from "./_remote_call.ts";

/** How much to ask for at a time when the whole body is wanted. A stream takes whatever has arrived. */
const LARGE_BATCH = 1024 * 1024;

/** A response's body, fetched from the worker as it is read, by the rules of `BodyReader`. */
export class RemoteBody {
  readonly metadata: { extensions: readonly string[]; trailers: HeaderFields } = {
    extensions: [],
    trailers: new HeaderFields(),
  };

  readonly #length: number;
  readonly #limit: number;
  /** Set while the worker has more. */
  #call: RemoteCall | undefined;
  #unread: Uint8Array | undefined;
  #whole: Uint8Array<ArrayBuffer> | undefined;
  #failure: { reason: unknown } | undefined;
  #streamed = false;
  #waiting = false;

  constructor(call: RemoteCall, { length, batch }: Opening, limit: number = DEFAULT_BODY_LIMIT.Response) {
    this.#call = call;
    this.#length = length;
    this.#limit = limit;
    this.#accept(batch);
    this.#call?.cancelWhenCollected();
  }

  get ended(): boolean {
    return this.#call === undefined && this.#unread === undefined;
  }

  read(atLeast = 1): Uint8Array | null {
    const data = this.#stream(atLeast);
    return data && ownBuffer(data);
  }

  readInto(dest: Uint8Array): number {
    checkReadDestination(dest);
    const data = this.#stream(1);
    if (data === null) return 0;
    if (data.length > dest.length) this.#unread = data.subarray(dest.length);
    dest.set(data.subarray(0, dest.length));
    return Math.min(data.length, dest.length);
  }

  discard(): void {
    while (this.read(LARGE_BATCH) !== null);
  }

  gather(): Uint8Array<ArrayBuffer> {
    if (this.#whole !== undefined) return this.#whole;
    if (this.#failure !== undefined) throw this.#failure.reason;
    if (this.#streamed) throw bodyUsed();
    const gatherer = new Gatherer(this.#length);
    this.#checkSize(this.#length);
    for (let data; (data = this.#next(Math.min(LARGE_BATCH, this.#limit - gatherer.length + 1)));) {
      this.#checkSize(gatherer.length + data.length);
      gatherer.add(data);
    }
    return this.#whole = ownBuffer(gatherer.bytes());
  }

  /** Gives up on the rest. Later reads throw `reason`. */
  cancel(reason: unknown): void {
    this.#failure ??= { reason };
    this.#call?.cancel();
    this.#call = this.#unread = undefined;
  }

  #stream(atLeast: number): Uint8Array | null {
    const data = this.#next(atLeast);
    if (data !== null) this.#streamed = true;
    return data;
  }

  #next(atLeast: number): Uint8Array | null {
    if (this.#unread === undefined && this.#call !== undefined) this.#fetch(this.#call, atLeast);
    if (this.#failure !== undefined) throw this.#failure.reason;
    const data = this.#unread ?? null;
    this.#unread = undefined;
    return data;
  }

  #fetch(call: RemoteCall, atLeast: number): void {
    if (this.#waiting) throw new ValueError("NESTED_READ", "Cannot read a response from inside its own callback");
    this.#waiting = true;
    try {
      const batch = call.read(atLeast);
      // A callback may have closed the response meanwhile.
      if (this.#failure === undefined) this.#accept(batch);
    } catch (error) {
      this.cancel(error);
    }
    this.#waiting = false;
  }

  #accept({ data, ended, metadata }: Batch): void {
    this.#unread = data && new Uint8Array(data);
    if (ended) this.#call = undefined;
    if (metadata === undefined) return;
    this.metadata.extensions = metadata.extensions;
    replaceFields(this.metadata.trailers, metadata.trailers);
  }

  #checkSize(size: number): void {
    if (size <= this.#limit) return;
    const error = bodyTooLarge("Response", this.#limit);
    this.cancel(error);
    throw error;
  }
}
