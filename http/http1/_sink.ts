import { DONE } from "../../internal/promises.ts";
import type { OutgoingHead, Sink } from "../message/carrier.ts";
import { flatFields, type HeaderFields } from "../message/fields.ts";
import type { HttpProtocol } from "../message/header.ts";
import type { Http1State } from "./_state.ts";
import { formatChunkHeader } from "./chunk.ts";

/** The field lines of a header or of trailers. */
export function formatFields(fields: HeaderFields | undefined): string {
  if (fields === undefined) return "";
  const flat = flatFields(fields);
  let text = "";
  for (let i = 0; i < flat.length; i += 2) text += flat[i] + ": " + flat[i + 1] + "\r\n";
  return text;
}

/** The field line that says where a body ends, unless the caller's fields say so. */
export function framingLine({ fields, length, addsLength }: OutgoingHead, isChunked: boolean): string {
  if (addsLength) return `Content-Length: ${length}\r\n`;
  return isChunked && !fields?.has("transfer-encoding") ? "Transfer-Encoding: chunked\r\n" : "";
}

/** Frames one message into its pipe's outbox. */
export abstract class Http1Sink<Head extends OutgoingHead> implements Sink<Head> {
  abstract readonly protocol: HttpProtocol;
  sent = 0;
  protected readonly state: Http1State;
  /** Whether the last piece is in the outbox. */
  protected ended = false;
  #hasChunks = false;

  constructor(state: Http1State) {
    this.state = state;
  }

  get dropped(): number {
    return Math.min(this.sent, this.state.pipe.outbox.dropped);
  }

  get sendFailure(): unknown {
    const { outbox } = this.state.pipe;
    return outbox.closed ? outbox.failure : undefined;
  }

  /** The start line, the fields and the blank line. */
  protected abstract formatHead(head: Head, isEnd: boolean): string;

  protected abstract hasChunks(head: Head): boolean;

  /** The last byte is in the outbox, and is committed after this returns. */
  protected onSendEnd(): void {}

  send(
    head: Head | undefined,
    data: string | Uint8Array,
    size: number,
    isEnd: boolean,
    trailers: HeaderFields | undefined,
  ): Promise<void> {
    const { pipe } = this.state;
    const { outbox } = pipe;
    if (outbox.closed) return outbox.rejection();
    pipe.checkAttached();
    let before = "";
    let after = "";
    if (head !== undefined) {
      this.#hasChunks = this.hasChunks(head);
      before = this.formatHead(head, isEnd);
    }
    if (this.#hasChunks) {
      if (size > 0) {
        before += formatChunkHeader(size);
        after = "\r\n";
      }
      if (isEnd) after += `0\r\n${formatFields(trailers)}\r\n`;
    }
    if (size > 0 && typeof data === "string") outbox.addFramedText(before, data, size);
    else {
      if (before !== "") outbox.addByteString(before);
      if (size > 0) outbox.add(data, size);
    }
    if (after !== "") outbox.addByteString(after);
    this.sent += size;
    if (!isEnd) return outbox.commit();
    this.ended = true;
    const wasSent = outbox.size === 0;
    this.onSendEnd();
    // That may have closed a connection which had nothing left to send.
    return wasSent && outbox.closed ? DONE : outbox.commit();
  }
}
