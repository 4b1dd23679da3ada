import { ValueError } from "../../errors.ts";
import { handled } from "../../internal/promises.ts";
import type { Socket } from "../../transport/types.ts";
import { channelOf, type HttpConnection } from "../http1/connection.ts";
import { type FieldsInit, HeaderFields } from "../message/fields.ts";
import type { RequestHeader } from "../message/header.ts";
import { checkMethod, checkTarget } from "../message/syntax.ts";
import type { OutgoingMessage } from "./outgoing_message.ts";
import { OutgoingRequest } from "./outgoing_request.ts";
import { OutgoingResponse } from "./outgoing_response.ts";
import type { ServerRequest } from "./reader.ts";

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

/** A response, as a server writes it. It gains only `Date`, framing and, where needed, `Connection`. */
export class ServerResponse extends HttpWriter {
  readonly #connection: HttpConnection;
  readonly #message: OutgoingResponse;

  static {
    messageOf = (response) => response.#message;
    // Assigned as in node:http, the status would be lost, and a failure would go out as a 200.
    for (const name of ["status", "statusCode"]) {
      Object.defineProperty(this.prototype, name, {
        set() {
          throw new ValueError("BAD_STATUS", `Cannot assign to res.${name}: call res.writeHead(status, fields)`);
        },
      });
    }
  }

  /** Writes the answer to `request` on `connection`. */
  constructor(connection: HttpConnection, request: ServerRequest | RequestHeader, onEnd?: () => void) {
    super(onEnd);
    const header = "header" in request ? request.header : request;
    this.#connection = connection;
    this.#message = attach(this, new OutgoingResponse(channelOf(connection), header));
  }

  /** Whether the connection can carry another request after this response. Final once the header has gone out. */
  get keepAlive(): boolean {
    return this.#message.keepAlive;
  }

  /**
   * Sets the status and the fields, which go out with the first `write` or `end`. Without it, the status is 200.
   * Throws `ValueError` if it was called before, or for text that could break out of its line.
   */
  writeHead(status: number, fields?: FieldsInit, reason?: string): this {
    this.#message.writeHead(status, fields, reason);
    return this;
  }

  /** Sends an interim response, such as 103 Early Hints, ahead of the real one. An HTTP/1.0 client is sent nothing. */
  writeInterim(status: number, fields?: FieldsInit): Promise<void> {
    return this.#message.writeInterim(status, fields);
  }

  /**
   * Answers with 101, or with 2xx to CONNECT, and exactly these fields. Gives the socket, which is then the caller's to
   * close. Bytes that the client sent early are read from it first.
   */
  upgrade(status: number, fields?: FieldsInit): Promise<Socket> {
    return handled(this.#message.switchProtocol(status, fields).then(() => this.#connection.detach()));
  }
}

/** A request, as a client writes it. It gains only framing, so give it a `Host`. */
export class ClientRequest extends HttpWriter {
  readonly #message: OutgoingRequest;

  /** Writes a request on `connection`. */
  constructor(connection: HttpConnection, onEnd?: () => void) {
    super(onEnd);
    this.#message = attach(this, new OutgoingRequest(channelOf(connection)));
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
