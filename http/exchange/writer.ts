import { handled, ignore } from "../../internal/promises.ts";
import type { Socket } from "../../transport/types.ts";
import { closeWith, requestSinkOn, responseSinkOn } from "../http1/by_hand.ts";
import type { HttpConnection } from "../http1/connection.ts";
import { type FieldsInit, HeaderFields } from "../message/fields.ts";
import type { RequestHeader } from "../message/header.ts";
import { checkMethod, checkTarget } from "../message/syntax.ts";
import { allowShadowing, refuseAssignedStatus } from "./_setters.ts";
import { feedResponse } from "./_streamed_body.ts";
import { encodeJson } from "./json_body.ts";
import { alreadyEnded, type OutgoingMessage } from "./outgoing_message.ts";
import { OutgoingRequest } from "./outgoing_request.ts";
import { OutgoingResponse, type ResponseObserver, type ResponseOutcome } from "./outgoing_response.ts";
import { discard, isStreamedBody, type StreamedBody } from "./pieces.ts";
import type { ServerRequest } from "./server_request.ts";

let attach: <Message extends OutgoingMessage>(writer: HttpWriter, message: Message) => Message;
/** The working parts of `response`. */
export let messageOf: (response: ServerResponse) => OutgoingResponse;

/**
 * A message being written. The writer frames the body: `end(data)` alone sends `Content-Length`, and `write` switches
 * to chunks unless a length was declared. A body that contradicts its declared length closes the connection.
 * Writes finish in call order. Their promises reject when awaited, but never count as unhandled.
 */
export abstract class HttpWriter {
  #message!: OutgoingMessage;
  readonly #onEnd: (() => void) | undefined;

  static {
    attach = (writer, message) => writer.#message = message;
  }

  /** `onEnd` is called once the whole message has been handed to the socket. */
  protected constructor(onEnd?: () => void) {
    this.#onEnd = onEnd;
  }

  /** Whether `end` has been called. */
  get ended(): boolean {
    return this.#message.ended;
  }

  /**
   * Sends a piece of the body, text as UTF-8, after the header if that has not gone yet; `write("")` sends the header
   * alone. Resolves when there is room for more and `data` may be changed.
   */
  write(data: string | Uint8Array): Promise<void> {
    return this.#message.write(data);
  }

  /** Sends the last piece of the body, if any, then any trailers, and ends the message. */
  end(data?: string | Uint8Array, trailers?: FieldsInit): Promise<void> {
    const onEnd = this.#message.ended ? undefined : this.#onEnd;
    const sent = this.#message.end(data, trailers);
    return onEnd === undefined ? sent : handled(sent.then(onEnd));
  }
}

/** The public face of a response that a server writes. */
export function responseFor(message: OutgoingResponse, request: RequestHeader): ServerResponse {
  return new ServerResponse(message as never, request);
}

/** A response, as a server writes it. It gains only `Date`, framing and, where needed, `Connection`. */
export class ServerResponse extends HttpWriter {
  readonly #message: OutgoingResponse;
  readonly #onEnd: (() => void) | undefined;
  /** What `end` gave for a stream. */
  #fed: Promise<void> | undefined;

  static {
    messageOf = (response) => response.#message;
    refuseAssignedStatus(this.prototype);
    allowShadowing(this.prototype, ["fields", "headers", "begun", "finished"]);
  }

  /** Writes the answer to `request` on `connection`. */
  constructor(connection: HttpConnection, request: ServerRequest | RequestHeader, onEnd?: () => void) {
    super(onEnd);
    this.#onEnd = onEnd;
    const given: unknown = connection;
    const header = "header" in request ? request.header : request;
    this.#message = attach(this, given instanceof OutgoingResponse ? given : responseByHand(connection, header));
  }

  /** Whether `end` has been called. */
  override get ended(): boolean {
    return this.#fed !== undefined || this.#message.ended;
  }

  /** Whether the connection can carry another request after this response. Final once the header has gone out. */
  get keepAlive(): boolean {
    return this.#message.keepAlive;
  }

  /**
   * Fields to add before the header goes out, for code around a handler. Those of `writeHead` replace any of the same
   * name, but `Set-Cookie` and `Vary` add up. They also go out on an error answer, less those that describe a body.
   */
  get fields(): HeaderFields {
    return this.#message.sharedFields;
  }

  /** The same object as `fields`. */
  get headers(): HeaderFields {
    return this.#message.sharedFields;
  }

  /** 200 until `writeHead`; then that status, or the one that the server answered with in the handler's place. */
  get status(): number {
    return this.#message.status;
  }

  /** Whether the header is beyond recall. */
  get begun(): boolean {
    return this.#message.begun;
  }

  /**
   * Resolves once the response has gone out or failed, for logs and metrics. It never rejects. Use `then` on it: a
   * handler that awaits it holds up the answer to its own error.
   */
  get finished(): Promise<ResponseOutcome> {
    return this.#message.finished;
  }

  /**
   * Sets the status and the fields, which go out with the first `write` or `end`. Without it, the status is 200.
   * Throws `ValueError` if it was called before, or for text that could break out of its line.
   */
  writeHead(status: number, fields?: FieldsInit, reason?: string): this {
    this.#message.writeHead(status, fields, reason);
    return this;
  }

  /** Sends a piece of the body, as {@linkcode HttpWriter.write} describes. */
  override write(data: string | Uint8Array): Promise<void> {
    return this.#fed === undefined ? this.#message.write(data) : this.#refuseMore();
  }

  /**
   * Sends the last of the body, if any, then any trailers, and ends the response. A `Blob`, a stream or an async
   * iterable goes as fast as the client takes it. It is cancelled if the client leaves; if it fails, so does the response.
   */
  override end(data?: string | Uint8Array | StreamedBody, trailers?: FieldsInit): Promise<void> {
    if (this.#fed !== undefined) {
      if (isStreamedBody(data)) discard(data);
      return data === undefined && trailers === undefined ? this.#fed : this.#refuseMore();
    }
    if (!isStreamedBody(data)) return super.end(data, trailers);
    const fed = feedResponse(this.#message, data, trailers);
    return this.#fed = this.#onEnd === undefined ? fed : handled(fed.then(this.#onEnd));
  }

  /** Answers with `value` as JSON. Throws as `writeHead` does, and for a value that JSON cannot express. */
  json(value: unknown, status = 200, fields?: FieldsInit): Promise<void> {
    const text = encodeJson(value);
    const all = new HeaderFields(fields);
    if (!all.has("content-type") && !this.#message.hasField("content-type")) {
      all.add("Content-Type", "application/json");
    }
    return this.writeHead(status, all).end(text);
  }

  /** Sends an interim response, such as 103 Early Hints, ahead of the real one. An HTTP/1.0 client is sent nothing. */
  writeInterim(status: number, fields?: FieldsInit): Promise<void> {
    return this.#message.writeInterim(status, fields);
  }

  /**
   * Answers with 101, or with 2xx to CONNECT, and only these fields and `res.fields`. Gives the socket, which is then
   * the caller's to close. Bytes that the client sent early are read from it first.
   */
  upgrade(status: number, fields?: FieldsInit): Promise<Socket> {
    return this.#message.upgrade(status, fields);
  }

  /** The stream that `end` was given goes on. */
  #refuseMore(): Promise<never> {
    const error = alreadyEnded();
    this.#message.observer.report(error);
    return handled(Promise.reject(error));
  }
}

/** With no server to answer in its place, a response that cannot be finished closes its connection. */
function responseByHand(connection: HttpConnection, request: RequestHeader): OutgoingResponse {
  const abandon = (reason: unknown) => {
    closeWith(connection, reason);
    message.noteDeparture("gone", reason);
  };
  const onFailure = (error: unknown) => (message.broken || message.isFed) && abandon(error);
  const observer: ResponseObserver = { onFailure, abandon, report: ignore, setFarewell: ignore, blamePeer: ignore };
  const message = new OutgoingResponse(responseSinkOn(connection, request), request.method, observer);
  return message;
}

/** A request, as a client writes it. It gains only framing, so give it a `Host`. */
export class ClientRequest extends HttpWriter {
  readonly #message: OutgoingRequest;

  /** Writes a request on `connection`. */
  constructor(connection: HttpConnection, onEnd?: () => void) {
    super(onEnd);
    const onFailure = (error: unknown) => this.#message.broken && closeWith(connection, error);
    this.#message = attach(this, new OutgoingRequest(requestSinkOn(connection), { onFailure }));
  }

  /**
   * Sets the request line and the fields, which go out with the first `write` or `end`.
   * Throws `ValueError` if it was called before, or for text that could break out of its line.
   */
  writeHead(method: string, url: string, fields?: FieldsInit): this {
    checkMethod(method);
    checkTarget(url);
    this.#message.writeHead(method, url, new HeaderFields(fields));
    return this;
  }
}
