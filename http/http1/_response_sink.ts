import { handled } from "../../internal/promises.ts";
import type { Socket } from "../../transport/types.ts";
import type { ResponseHead, ResponseSink } from "../message/carrier.ts";
import type { HeaderFields } from "../message/fields.ts";
import type { HttpProtocol, RequestHeader } from "../message/header.ts";
import { httpDate } from "../message/http_date.ts";
import { reasonPhrase } from "../message/status.ts";
import { listHas } from "../message/syntax.ts";
import { DetachedSocket } from "../wire/detached_socket.ts";
import { keepsAlive, protocolOf } from "./_framing.ts";
import { formatFields, framingLine, Http1Sink } from "./_sink.ts";
import type { Http1State } from "./_state.ts";

export class Http1ResponseSink extends Http1Sink<ResponseHead> implements ResponseSink {
  readonly protocol: HttpProtocol;
  keepAlive: boolean;
  /** Whether only the end of the connection marks the end of the body. */
  protected endsByClosing = false;

  constructor(state: Http1State, request: RequestHeader) {
    super(state);
    this.protocol = protocolOf(request);
    // What follows a refused CONNECT may be tunnel data that was sent early, and must not be read as a request.
    this.keepAlive = keepsAlive(request) && request.method !== "CONNECT";
  }

  sendInterim(status: number, fields: HeaderFields): Promise<void> {
    if (status === 100) this.state.waiveContinue();
    return this.#sendBareHead(status, fields);
  }

  upgrade(status: number, fields: HeaderFields): Promise<Socket> {
    const { pipe } = this.state;
    pipe.checkAttached();
    this.state.sendContinue(); // RFC 9110, section 7.8
    return handled(this.#sendBareHead(status, fields).then(() => new DetachedSocket(pipe)));
  }

  /** Asked as the head goes out: may another request follow this one? */
  protected allowsAnother(_isEnd: boolean): boolean {
    return true;
  }

  protected hasChunks({ length, omitsBody }: ResponseHead): boolean {
    return length === undefined && !omitsBody && this.protocol === "http/1.1";
  }

  protected formatHead(head: ResponseHead, isEnd: boolean): string {
    const { fields, length } = head;
    const isChunked = length === undefined && this.protocol === "http/1.1";
    this.endsByClosing = length === undefined && !isChunked;
    const date = fields?.has("date") ? "" : `Date: ${httpDate()}\r\n`;
    const closingLines = date + this.#connectionLine(head, isEnd) + framingLine(head, isChunked);
    return statusLine(head.status, head.reason) + formatFields(fields) + closingLines + "\r\n";
  }

  /** Settles whether the connection stays open, and says so where the client would assume otherwise. */
  #connectionLine({ fields, omitsBody, isLast }: ResponseHead, isEnd: boolean): string {
    const given = fields?.get("connection");
    const saysClose = listHas(given, "close");
    // A client that still waits for 100 Continue may or may not send its body, so the next request cannot be found.
    this.keepAlive &&= !isLast && !saysClose && !this.state.owesContinue && (!this.endsByClosing || omitsBody) &&
      this.allowsAnother(isEnd);
    this.state.waiveContinue();
    if (this.keepAlive) {
      return this.protocol === "http/1.1" || listHas(given, "keep-alive") ? "" : "Connection: keep-alive\r\n";
    }
    if (saysClose) return "";
    if (listHas(given, "keep-alive")) fields?.delete("connection");
    return "Connection: close\r\n";
  }

  #sendBareHead(status: number, fields: HeaderFields): Promise<void> {
    const { pipe } = this.state;
    pipe.checkAttached();
    if (!pipe.outbox.closed) pipe.outbox.addByteString(`${statusLine(status, undefined)}${formatFields(fields)}\r\n`);
    return pipe.outbox.flush();
  }
}

const usualStatusLines: string[] = [];

function statusLine(status: number, reason: string | undefined): string {
  if (reason !== undefined) return `HTTP/1.1 ${status} ${reason}\r\n`;
  return usualStatusLines[status] ??= `HTTP/1.1 ${status} ${reasonPhrase(status)}\r\n`;
}
