import { ValueError } from "../../errors.ts";
import { sizeOf } from "../../internal/data.ts";
import { nextTurn } from "../../internal/host/timers.ts";
import { DONE, handled } from "../../internal/promises.ts";
import { show } from "../../internal/show.ts";
import { formatChunkHeader } from "../http1/chunk.ts";
import { CHUNKED, type Framing, parseContentLength, UNTIL_CLOSE } from "../http1/framing.ts";
import { type FieldsInit, flatFields, HeaderFields } from "../message/fields.ts";
import { listMembers } from "../message/syntax.ts";
import type { Channel } from "../wire/pipe.ts";

export interface MessageObserver {
  /** The last byte is in the outbox, and is committed after this returns. */
  onMessageEnd(): void;
  /** A write broke the rules. Its promise rejects too, but nobody may be looking. */
  onMisuse(error: unknown): void;
  /** A piece was dropped, since this message is whole with its header alone. */
  onBodyOmitted?(): void;
}

/** The field lines of a header or of trailers. */
export function formatFields(fields: HeaderFields): string {
  const flat = flatFields(fields);
  let text = "";
  for (let i = 0; i < flat.length; i += 2) text += flat[i] + ": " + flat[i + 1] + "\r\n";
  return text;
}

/** Frames one message into a channel's outbox. The header waits for the body, so that both share a write. */
export abstract class OutgoingMessage {
  readonly channel: Channel;
  observer: MessageObserver | undefined;
  /** Whether the header is in the outbox, and so beyond recall. */
  begun = false;
  ended = false;
  /** The number of body bytes so far. */
  written = 0;
  /** As the fields declare it or, once the message has begun, as it was chosen. */
  framing: Framing | undefined;

  protected startLine: string | undefined;
  protected fields: HeaderFields | undefined;
  protected canChunk = true;
  /** Whether the body is left out, though the header describes it. */
  protected omitsBody = false;
  #broken: unknown;
  /** What the last call gave, where a later one has to finish after it or repeat it. */
  #last: Promise<void> | undefined;
  #stopped: Promise<never> | undefined;

  constructor(channel: Channel) {
    this.channel = channel;
  }

  /** Called when the body starts before a header was given. */
  protected abstract supplyHead(): void;

  /** The lines that follow the caller's fields. `size` is the whole body's, where the header has to state it. */
  protected abstract closingLines(size: number | undefined, isEnd: boolean): string;

  write(data: string | Uint8Array): Promise<void> {
    const { outbox } = this.channel;
    if (this.#stopped !== undefined) return this.#stopped;
    if (outbox.closed && !this.ended) return outbox.rejection();
    try {
      this.#add(data, false, undefined);
    } catch (error) {
      return this.misuse(error);
    }
    if (!this.omitsBody) return outbox.commit();
    this.observer?.onBodyOmitted?.();
    // With nothing to wait for, an endless producer would never let go of the event loop.
    return this.#last = handled(outbox.commit().then(() => new Promise<void>(nextTurn)));
  }

  end(data: string | Uint8Array | undefined, trailers: FieldsInit | undefined): Promise<void> {
    const { outbox } = this.channel;
    if (this.#stopped !== undefined) return this.omitsBody ? DONE : this.#stopped;
    if (this.ended && data === undefined && trailers === undefined) return this.#last ?? DONE;
    if (outbox.closed && !this.ended) return outbox.rejection();
    try {
      this.#add(data, true, trailers === undefined ? undefined : new HeaderFields(trailers));
    } catch (error) {
      return this.misuse(error);
    }
    this.ended = true;
    const wasSent = outbox.size === 0;
    this.observer?.onMessageEnd();
    // The observer may have closed a connection that had nothing left to send.
    const sent = wasSent && outbox.closed ? DONE : outbox.commit();
    return this.#last = this.#last === undefined ? sent : handled(this.#last.then(() => sent));
  }

  /** Takes the message out of its writer's hands. Later writes reject with `reason`, and are no misuse. */
  stop(reason: unknown): void {
    this.ended = true;
    this.#stopped ??= handled(Promise.reject(reason));
  }

  /** Forgets a header that has not gone out, so that another can take its place. */
  reset(): void {
    this.startLine = this.fields = undefined;
    this.framing = this.#broken = undefined;
  }

  /** Takes the header. `fields` becomes this message's own. */
  protected setHead(startLine: string, fields: HeaderFields | undefined): void {
    if (this.startLine !== undefined) {
      throw new ValueError("HEAD_ALREADY_WRITTEN", "Cannot call writeHead twice, or after write or end");
    }
    this.framing = fields === undefined ? undefined : this.#declaredFraming(fields);
    this.startLine = startLine;
    this.fields = fields;
  }

  protected misuse(error: unknown): Promise<never> {
    if (this.observer === undefined && this.#broken !== undefined) this.channel.close(error);
    this.observer?.onMisuse(error);
    return handled(Promise.reject(error));
  }

  /** Whether the body contradicted its declared length. */
  get broken(): boolean {
    return this.#broken !== undefined;
  }

  #declaredFraming(fields: HeaderFields): Framing | undefined {
    const length = fields.get("content-length");
    const coding = fields.get("transfer-encoding");
    if (coding !== undefined) {
      const codings = listMembers(coding);
      if (length !== undefined || codings.length === 0 || codings.indexOf("chunked") !== codings.length - 1) {
        const expected = "expected it to end in chunked, with no Content-Length beside it";
        throw new ValueError("BAD_TRANSFER_ENCODING", `Cannot send Transfer-Encoding ${show(coding)}: ${expected}`);
      }
      if (this.canChunk) return CHUNKED;
      if (codings.length > 1) {
        throw new ValueError("BAD_TRANSFER_ENCODING", `Cannot send Transfer-Encoding ${show(coding)} over HTTP/1.0`);
      }
      fields.delete("transfer-encoding");
    }
    if (length === undefined) return undefined;
    const size = parseContentLength(length);
    if (!Number.isSafeInteger(size)) {
      throw new ValueError("BAD_CONTENT_LENGTH", `Cannot send Content-Length ${show(length)}: expected a whole number`);
    }
    if (length.includes(",")) fields.set("Content-Length", size);
    return size;
  }

  /** Checks everything before it adds anything. */
  #add(data: string | Uint8Array | undefined, isEnd: boolean, trailers: HeaderFields | undefined): void {
    if (this.#broken !== undefined) throw this.#broken;
    if (this.ended) throw new ValueError("ALREADY_ENDED", "Cannot write to a message that has ended");
    this.channel.checkAttached();
    const absent = isEnd && (data === undefined || data === null);
    const size = absent ? 0 : sizeOf(data as string | Uint8Array);
    if (this.startLine === undefined) this.supplyHead();
    const hasTrailers = trailers !== undefined && trailers.size > 0;
    if (this.framing !== undefined && this.framing >= 0 && !this.omitsBody) {
      this.#checkAgainstLength(this.framing, size, isEnd, hasTrailers);
    }

    const { outbox } = this.channel;
    let before = this.begun ? "" : this.#begin(absent && this.omitsBody ? undefined : size, isEnd, hasTrailers);
    let after = "";
    if (this.framing === CHUNKED && !this.omitsBody) {
      if (size > 0) {
        before += formatChunkHeader(size);
        after = "\r\n";
      }
      if (isEnd) after += hasTrailers ? `0\r\n${formatFields(trailers)}\r\n` : "0\r\n\r\n";
    }
    const hasData = size > 0 && !this.omitsBody;
    if (hasData && typeof data === "string") outbox.addFramedText(before, data, size);
    else {
      if (before !== "") outbox.addByteString(before);
      if (hasData) outbox.add(data as Uint8Array, size);
    }
    if (after !== "") outbox.addByteString(after);
    this.written += size;
  }

  #begin(size: number | undefined, isEnd: boolean, hasTrailers: boolean): string {
    let lines;
    if (this.framing !== undefined) lines = this.closingLines(undefined, isEnd);
    else if (isEnd && !(hasTrailers && this.canChunk)) {
      this.framing = size ?? 0;
      lines = this.closingLines(size, isEnd);
    } else {
      this.framing = this.canChunk ? CHUNKED : UNTIL_CLOSE;
      lines = this.closingLines(undefined, isEnd) + (this.canChunk ? "Transfer-Encoding: chunked\r\n" : "");
    }
    this.begun = true;
    return this.startLine + (this.fields === undefined ? "" : formatFields(this.fields)) + lines + "\r\n";
  }

  #checkAgainstLength(declared: number, size: number, isEnd: boolean, hasTrailers: boolean): void {
    if (hasTrailers) {
      throw new ValueError("BAD_TRAILERS", "Cannot send trailers with a Content-Length: they need a chunked body");
    }
    const total = this.written + size;
    if (isEnd ? total === declared : total <= declared) return;
    const message = `Cannot send a body of ${total}${isEnd ? "" : " or more"} bytes with Content-Length ${declared}`;
    throw this.#broken = new ValueError("CONTENT_LENGTH_MISMATCH", message);
  }
}
