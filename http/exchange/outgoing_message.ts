import { ValueError } from "../../errors.ts";
import { sizeOf } from "../../internal/data.ts";
import { nextTurn } from "../../internal/host/timers.ts";
import { DONE, handled } from "../../internal/promises.ts";
import { checkDeclaredLength } from "../message/body_length.ts";
import type { OutgoingHead, Sink } from "../message/carrier.ts";
import { type FieldsInit, HeaderFields } from "../message/fields.ts";

export interface MessageObserver {
  /** A write broke the rules, or the body's source failed. A promise rejects too, but nobody may be looking. */
  onFailure(error: unknown): void;
  /** The sink has been given the last piece. */
  onMessageEnd?(): void;
  /** A piece was dropped, since this message is whole with its header alone. */
  onBodyOmitted?(): void;
}

/** The rules of writing one message, in any version. The header waits for the body, so that both share a write. */
export abstract class OutgoingMessage<Head extends OutgoingHead = OutgoingHead> {
  /** Whether the sink has the header, which is then beyond recall. */
  begun = false;
  ended = false;
  /** Whether the body can no longer be what the header says. */
  broken = false;
  /** The number of body bytes so far. */
  written = 0;

  protected sink: Sink<Head>;
  protected fields: HeaderFields | undefined;
  protected declared: number | "open" | undefined;
  /** Whether the body is left out, though the header may describe it. */
  protected omitsBody = false;
  readonly #observer: MessageObserver;
  #hasHead = false;
  #mismatch: unknown;
  /** What the last call gave, where a later one has to finish after it or repeat it. */
  #last: Promise<void> | undefined;
  #stopped: Promise<never> | undefined;

  constructor(sink: Sink<Head>, observer: MessageObserver) {
    this.sink = sink;
    this.#observer = observer;
  }

  /** The body's size, if the fields declare it. */
  get declaredLength(): number | undefined {
    return this.declared === "open" ? undefined : this.declared;
  }

  /** Called when the body starts before a header was given. */
  protected abstract supplyHead(): void;

  /** The fields as they are to go out. It may change `declared` to match. */
  protected finalFields(): HeaderFields | undefined {
    return this.fields;
  }

  protected abstract makeHead(fields: HeaderFields | undefined, length: number | undefined, addsLength: boolean): Head;

  write(data: string | Uint8Array): Promise<void> {
    if (this.#stopped !== undefined) return this.#stopped;
    const sent = this.#send(data, false, undefined);
    if (!this.omitsBody || this.ended) return sent;
    this.#observer.onBodyOmitted?.();
    // With nothing to wait for, an endless producer would never let go of the event loop.
    return this.#last = handled(sent.then(() => new Promise<void>(nextTurn)));
  }

  end(data: string | Uint8Array | undefined, trailers: FieldsInit | undefined): Promise<void> {
    if (this.#stopped !== undefined) return this.omitsBody ? DONE : this.#stopped;
    const wasEnded = this.ended;
    if (wasEnded && data === undefined && trailers === undefined) return this.#last ?? DONE;
    const sent = this.#send(data, true, trailers);
    if (wasEnded || !this.ended) return sent;
    return this.noteEnd(this.#last === undefined ? sent : handled(this.#last.then(() => sent)));
  }

  /** Takes the message out of its writer's hands. Later writes reject with `reason`, and are no misuse. */
  stop(reason: unknown): void {
    this.ended = true;
    this.#stopped ??= handled(Promise.reject(reason));
  }

  /** Forgets a header that has not gone out, so that another can take its place. */
  reset(): void {
    this.#hasHead = false;
    this.fields = this.declared = this.#mismatch = undefined;
  }

  /** Tells the observer, and gives what the failed call is to return. */
  fail(error: unknown): Promise<never> {
    this.#observer.onFailure(error);
    return handled(Promise.reject(error));
  }

  /** Takes the header. `fields` becomes this message's own. */
  protected setHead(fields: HeaderFields | undefined): void {
    if (this.#hasHead) throw headAlreadyWritten();
    this.declared = fields === undefined ? undefined : checkDeclaredLength(fields, this.sink.protocol);
    this.#hasHead = true;
    this.fields = fields;
  }

  /** `sent` settles once the whole message has gone, or cannot. */
  protected noteEnd(sent: Promise<void>): Promise<void> {
    this.#last = sent;
    this.#observer.onMessageEnd?.();
    return sent;
  }

  /** Checks everything before it sends anything. */
  #send(data: string | Uint8Array | undefined, isEnd: boolean, given: FieldsInit | undefined): Promise<void> {
    const { sink } = this;
    const failure = this.ended ? undefined : sink.sendFailure;
    if (failure !== undefined) return handled(Promise.reject(failure));
    try {
      let trailers = given === undefined ? undefined : new HeaderFields(given);
      if (trailers?.size === 0) trailers = undefined;
      if (this.#mismatch !== undefined) throw this.#mismatch;
      if (this.ended) throw alreadyEnded();
      const isAbsent = isEnd && (data === undefined || data === null);
      const size = isAbsent ? 0 : sizeOf(data as string | Uint8Array);
      if (!this.#hasHead) this.supplyHead();
      const fields = this.begun ? undefined : this.finalFields();
      const { declared, omitsBody } = this;
      if (typeof declared === "number" && !omitsBody) this.#checkAgainstLength(declared, size, isEnd, trailers);
      let head;
      if (this.begun) head = undefined;
      else if (declared !== undefined) head = this.makeHead(fields, this.declaredLength, false);
      else if (isEnd && (trailers === undefined || sink.protocol === "http/1.0")) {
        head = this.makeHead(fields, size, !(isAbsent && omitsBody));
      } else head = this.makeHead(fields, undefined, false);
      this.begun = true;
      this.ended = isEnd;
      this.written += size;
      if (omitsBody) return sink.send(head, "", 0, isEnd, undefined);
      return sink.send(head, data ?? "", size, isEnd, trailers);
    } catch (error) {
      return this.fail(error);
    }
  }

  #checkAgainstLength(declared: number, size: number, isEnd: boolean, trailers: HeaderFields | undefined): void {
    if (trailers !== undefined) {
      throw new ValueError("BAD_TRAILERS", "Cannot send trailers with a Content-Length: they need a chunked body");
    }
    const total = this.written + size;
    if (isEnd ? total === declared : total <= declared) return;
    const message = `Cannot send a body of ${total}${isEnd ? "" : " or more"} bytes with Content-Length ${declared}`;
    this.broken = true;
    throw this.#mismatch = new ValueError("CONTENT_LENGTH_MISMATCH", message);
  }
}

export function alreadyEnded(): ValueError {
  return new ValueError("ALREADY_ENDED", "Cannot write to a message that has ended");
}

export function headAlreadyWritten(): ValueError {
  return new ValueError("HEAD_ALREADY_WRITTEN", "Cannot call writeHead twice, or after write or end");
}
