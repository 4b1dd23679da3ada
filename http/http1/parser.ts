import { ReadAbortedError, ValueError } from "../../errors.ts";
import { isBytes } from "../../internal/data.ts";
import { show } from "../../internal/show.ts";
import type { HttpHeader, HttpHeaderKind, HttpMetadata } from "../message/header.ts";
import { type HttpLimits, resolveLimits } from "../message/limits.ts";
import { Inbox } from "../wire/inbox.ts";
import { BodyParser } from "./_body_parser.ts";
import { framingOf } from "./_framing.ts";
import { PartParser } from "./_part_parser.ts";

/** One step through a message: its header, then any pieces of its body, then its end. */
export type HttpEvent =
  | { type: "header"; header: HttpHeader }
  | { type: "data"; data: Uint8Array }
  | { type: "end"; metadata: HttpMetadata };

/**
 * An incremental HTTP/1.1 parser that does no I/O. Any split of the input gives the same result, in linear time.
 * Requests are read strictly and fail with `HttpError`; responses are read as browsers read them and fail with
 * `ProtocolError`. After an error, every call to `next` throws it again.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { HttpParser } from "netkit";
 *
 * const parser = new HttpParser("Request");
 * parser.push(new TextEncoder().encode("PUT /a HTTP/1.1\r\nHost: h\r\nContent-Length: 2\r\n\r\nhi"));
 * const types = [];
 * for (let event; (event = parser.next());) types.push(event.type);
 * assert.deepEqual(types, ["header", "data", "end"]);
 * ```
 */
export class HttpParser {
  /** The method that the next response answers. Set it for `HEAD` and `CONNECT`, whose responses have no body. */
  requestMethod = "GET";

  readonly #kind: HttpHeaderKind;
  readonly #inbox = new Inbox();
  readonly #parts: PartParser;
  #body: BodyParser | undefined;
  #inputEnded = false;
  #failure: unknown;

  /** Makes a parser for a stream of requests, or of responses. `limits.body` does not apply: nothing is gathered. */
  constructor(kind: HttpHeaderKind, options: { limits?: HttpLimits } = {}) {
    this.#kind = checkKind(kind);
    this.#parts = new PartParser(this.#inbox, resolveLimits(options.limits));
  }

  /** Adds input. Data events are views of it, so leave it unchanged until `next` has returned `null`. */
  push(bytes: Uint8Array): void {
    if (!isBytes(bytes)) {
      throw new ValueError("BAD_DATA", `Cannot parse ${show(bytes)}: expected a Uint8Array`);
    }
    if (this.#inputEnded) throw new ValueError("ALREADY_ENDED", "Cannot push more input after end()");
    this.#inbox.push(bytes);
  }

  /** Says that no more input will come. `next` then ends a body that runs to the close, or reports one cut short. */
  end(): void {
    this.#inputEnded = true;
  }

  /** The next event, or `null` when more input is needed. */
  next(): HttpEvent | null {
    if (this.#failure !== undefined) throw this.#failure;
    try {
      return this.#body === undefined ? this.#nextHeader() : this.#nextOfBody(this.#body);
    } catch (error) {
      throw this.#failure = error;
    }
  }

  /** Removes and returns the input not yet parsed: after the end of an upgrade, the new protocol's first bytes. */
  takeRest(): Uint8Array {
    const rest = new Uint8Array(this.#inbox.length);
    for (let at = 0, piece; (piece = this.#inbox.data(Infinity)); at += piece.length) rest.set(piece, at);
    return rest;
  }

  #nextHeader(): HttpEvent | null {
    const header = this.#parts.header(this.#kind);
    if (header === undefined) return this.#parts.midHeader ? this.#needMore("header") : null;
    this.#body = new BodyParser(this.#parts, this.#kind, framingOf(header, this.requestMethod));
    return { type: "header", header };
  }

  #nextOfBody(body: BodyParser): HttpEvent | null {
    const data = body.next();
    if (data !== undefined) return { type: "data", data };
    if (!(this.#inputEnded ? body.endOfInput() : body.done)) return this.#needMore("body");
    this.#body = undefined;
    return { type: "end", metadata: body.metadata };
  }

  #needMore(part: string): null {
    if (!this.#inputEnded) return null;
    throw new ReadAbortedError(
      "READ_ABORTED",
      `Cannot read the ${this.#kind.toLowerCase()}: its ${part} was cut short`,
    );
  }
}

export function checkKind(kind: HttpHeaderKind): HttpHeaderKind {
  if (kind === "Request" || kind === "Response") return kind;
  throw new ValueError("BAD_KIND", `Cannot read messages of kind ${show(kind)}: expected "Request" or "Response"`);
}
