import { ValueError } from "../../errors.ts";
import { DONE } from "../../internal/promises.ts";
import { show } from "../../internal/show.ts";
import { hasNoBody, keepsAlive, switchesProtocol, UNTIL_CLOSE } from "../http1/framing.ts";
import { type FieldsInit, HeaderFields } from "../message/fields.ts";
import type { RequestHeader } from "../message/header.ts";
import { reasonPhrase } from "../message/status.ts";
import { isLineText, listHas } from "../message/syntax.ts";
import type { Channel } from "../wire/pipe.ts";
import { formatFields, type MessageObserver, OutgoingMessage } from "./outgoing_message.ts";

export type Farewell = (why: "shutdown" | "failure") => void;

export interface ResponseObserver extends MessageObserver {
  /** Asked as the header goes out: may another request follow this one? */
  allowsAnother(isEnd: boolean): boolean;
  /** The connection no longer speaks HTTP. */
  onUpgrade(): void;
  /** Lets the new protocol say goodbye and close by itself, when the server closes or the handler fails. */
  setFarewell(farewell: Farewell): void;
  /** Marks `error` as the peer's fault or departure, so that it is not logged by default if the handler throws it. */
  blamePeer(error: unknown): void;
}

export class OutgoingResponse extends OutgoingMessage {
  declare observer: ResponseObserver | undefined;
  /** Whether the connection stays open afterwards. Final once the response has begun. */
  keepAlive: boolean;
  readonly #request: RequestHeader;

  constructor(channel: Channel, request: RequestHeader) {
    super(channel);
    this.#request = request;
    this.canChunk = request.version === "HTTP/1.1";
    // What follows a refused CONNECT may be tunnel data that was sent early, and must not be read as a request.
    this.keepAlive = keepsAlive(request) && request.method !== "CONNECT";
  }

  writeHead(status: number, fields: FieldsInit | undefined, reason: string | undefined): void {
    if (!Number.isInteger(status) || status < 200 || status > 999) {
      const expected = "expected 200 to 999; writeInterim and upgrade send the 1xx ones";
      throw new ValueError("BAD_STATUS", `Cannot answer with status ${show(status)}: ${expected}`);
    }
    this.setHead(statusLine(status, reason), fields === undefined ? undefined : new HeaderFields(fields));
    this.omitsBody = hasNoBody(status, this.#request.method);
    if (status === 204 || status === 304) this.framing ??= 0;
  }

  writeInterim(status: number, fields: FieldsInit | undefined): Promise<void> {
    const { outbox } = this.channel;
    if (outbox.closed) return outbox.rejection();
    try {
      if (!Number.isInteger(status) || status < 100 || status > 199 || status === 101) {
        throw new ValueError(
          "BAD_STATUS",
          `Cannot send ${show(status)} as an interim status: expected 1xx, but not 101`,
        );
      }
      const head = this.#bareHead(status, fields);
      if (this.#request.version === "HTTP/1.0") return DONE; // RFC 9110, section 15.2
      outbox.addByteString(head);
    } catch (error) {
      return this.misuse(error);
    }
    if (status === 100) this.channel.owesContinue = false;
    return outbox.flush();
  }

  /** Sends the header after which the connection no longer speaks HTTP. */
  switchProtocol(status: number, fields: FieldsInit | undefined): Promise<void> {
    const { outbox } = this.channel;
    if (outbox.closed) return outbox.rejection();
    try {
      if (!Number.isInteger(status) || !switchesProtocol(status, this.#request.method)) {
        throw new ValueError(
          "BAD_STATUS",
          `Cannot upgrade with status ${show(status)}: expected 101, or 2xx to CONNECT`,
        );
      }
      const head = this.#bareHead(status, fields);
      if (this.channel.owesContinue) this.channel.sendContinue(); // RFC 9110, section 7.8
      outbox.addByteString(head);
    } catch (error) {
      return this.misuse(error);
    }
    this.startLine = "";
    this.begun = this.ended = true;
    this.observer?.onUpgrade();
    return outbox.flush();
  }

  protected supplyHead(): void {
    this.writeHead(200, undefined, undefined);
  }

  protected closingLines(size: number | undefined, isEnd: boolean): string {
    const dateLine = this.fields?.has("date") ? "" : currentDateLine();
    return dateLine + this.#connectionLine(isEnd) + (size === undefined ? "" : `Content-Length: ${size}\r\n`);
  }

  /** Settles whether the connection stays open, and says so where the client would assume otherwise. */
  #connectionLine(isEnd: boolean): string {
    const given = this.fields?.get("connection");
    const saysClose = listHas(given, "close");
    // A client that still waits for 100 Continue may or may not send its body, so the next request cannot be found.
    this.keepAlive &&= !saysClose && !this.channel.owesContinue && (this.framing !== UNTIL_CLOSE || this.omitsBody) &&
      (this.observer?.allowsAnother(isEnd) ?? true);
    this.channel.owesContinue = false;
    if (this.keepAlive) return this.canChunk || listHas(given, "keep-alive") ? "" : "Connection: keep-alive\r\n";
    if (saysClose) return "";
    if (listHas(given, "keep-alive")) this.fields?.delete("connection");
    return "Connection: close\r\n";
  }

  #bareHead(status: number, fields: FieldsInit | undefined): string {
    if (this.begun) {
      throw new ValueError("HEAD_ALREADY_WRITTEN", `Cannot send status ${status}: the response has begun`);
    }
    this.channel.checkAttached();
    return `${statusLine(status, undefined)}${formatFields(new HeaderFields(fields))}\r\n`;
  }
}

const usualStatusLines: string[] = [];

function statusLine(status: number, reason: string | undefined): string {
  if (reason === undefined) return usualStatusLines[status] ??= `HTTP/1.1 ${status} ${reasonPhrase(status)}\r\n`;
  if (isLineText(reason)) return `HTTP/1.1 ${status} ${reason}\r\n`;
  const expected = typeof reason === "string"
    ? "expected text with no line break, NUL or character past U+00FF"
    : "expected writeHead(status, fields, reason)";
  throw new ValueError("BAD_REASON", `Cannot use ${show(reason)} as a reason phrase: ${expected}`);
}

let dateLine = "";
let dateSecond = 0;

function currentDateLine(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== dateSecond) {
    dateSecond = second;
    dateLine = `Date: ${new Date(second * 1000).toUTCString()}\r\n`;
  }
  return dateLine;
}
