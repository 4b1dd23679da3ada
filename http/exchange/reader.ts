import { ReadAbortedError, ValueError } from "../../errors.ts";
import { DONE, ignore } from "../../internal/promises.ts";
import type { Address, Socket } from "../../transport/types.ts";
import { parseForm } from "../form/parse_form.ts";
import { IncomingBody } from "../http1/body.ts";
import { channelOf, type HttpConnection } from "../http1/connection.ts";
import { switchesProtocol } from "../http1/framing.ts";
import { decodeText } from "../message/charset.ts";
import { faultOf } from "../message/fault.ts";
import type { HeaderFields } from "../message/fields.ts";
import type { HttpHeader, HttpMetadata, HttpVersion, RequestHeader, ResponseHeader } from "../message/header.ts";
import { decodeJson } from "../message/json.ts";
import { listHas } from "../message/syntax.ts";
import type { Channel } from "../wire/pipe.ts";
import { BodyReader } from "./body_reader.ts";

/** The working parts of `reader`. */
export let bodyOf: (reader: HttpReader) => BodyReader;
/** Has `request` take its signal from the server's exchange. */
export let bindRequest: (request: ServerRequest, exchange: { readonly signal: AbortSignal }) => void;
/** Tells `response` its URL, and what to call when its socket is taken over. */
export let bindResponse: (response: ClientResponse, url: string, exchange: { onUpgrade(): void }) => void;

/**
 * A message being read: its header, and its body as it arrives. Reads that overlap finish in call order.
 * A body that is cut short rejects with `ReadAbortedError`; it never passes for a whole one.
 */
export abstract class HttpReader<Header extends HttpHeader = HttpHeader> implements AsyncIterable<Uint8Array> {
  /** The start line and the fields. */
  readonly header: Header;
  readonly #body: BodyReader;
  #stream: ReadableStream<Uint8Array> | undefined;

  static {
    bodyOf = (reader) => reader.#body;
  }

  /**
   * Reads the body that follows `header` on `connection`, and throws at once if its framing is in doubt.
   * `onEnd` is called when the whole body has left the connection, which can then carry the next message.
   */
  constructor(connection: HttpConnection, header: Header, onEnd?: () => void) {
    const channel = channelOf(connection);
    const wire = new IncomingBody(channel, header);
    this.header = header;
    this.#body = new BodyReader(wire, header.kind);
    if (onEnd !== undefined && wire.ended) DONE.then(onEnd);
    if (channel.listener !== undefined) return;
    // A server can still answer a request that is broken; a broken response leaves its connection of no use.
    const onBodyFailure = header.kind === "Request" ? ignore : (reason: unknown) => channel.close(reason);
    wire.observer = { onBodyEnd: onEnd ?? ignore, onBodyFailure, onBodyCancel: onBodyFailure };
  }

  /** The protocol version. */
  get version(): HttpVersion {
    return this.header.version;
  }

  /** The header fields, as they were sent. */
  get fields(): HeaderFields {
    return this.header.fields;
  }

  /** The same object as `fields`. */
  get headers(): HeaderFields {
    return this.header.fields;
  }

  /** Chunk extensions and trailers, filled in as the chunks are read. */
  get metadata(): HttpMetadata {
    return this.#body.wire.decoder.metadata;
  }

  /** Whether there is nothing more to read, because the body has ended, failed or been given up. */
  get ended(): boolean {
    return this.#body.ended;
  }

  /** The body as a web stream. It reads only what its consumer asks for. */
  get bodyStream(): ReadableStream<Uint8Array> {
    return this.#stream ??= new ReadableStream<Uint8Array>({
      pull: async (controller) => {
        const data = await this.read();
        if (data === null) controller.close();
        else controller.enqueue(data);
      },
      cancel: () => this.#leave(),
    }, { highWaterMark: 0 });
  }

  /** Gives the next piece of the body, which is the caller's to keep, or `null` at the end. */
  read(): Promise<Uint8Array | null>;
  /** Reads up to `dest.length` bytes into `dest`, and returns how many; 0 at the end. */
  read(dest: Uint8Array): Promise<number>;
  read(dest?: Uint8Array): Promise<Uint8Array | null | number> {
    return dest === undefined ? this.#body.read() : this.#body.readInto(dest);
  }

  /** Gathers the whole body, up to `limits.body`, and keeps it for later calls. Rejects after a partial `read`. */
  readAll(): Promise<Uint8Array<ArrayBuffer>> {
    return this.#body.readAll();
  }

  /** Gathers the body as text, in the encoding that its byte-order mark or its charset names, or else UTF-8. */
  text(): Promise<string> {
    return this.#gather(decodeText);
  }

  /** Gathers the body as JSON. `T` is the caller's claim: nothing checks it. */
  json<T = unknown>(): Promise<T> {
    return this.#gather(decodeJson) as Promise<T>;
  }

  /** Gathers a URL-encoded or multipart form. For uploads larger than memory, see `readMultipart`. */
  formData(): Promise<FormData> {
    return this.#gather(parseForm);
  }

  /** Reads the rest of the body and drops it. */
  readDiscard(): Promise<void> {
    return this.#body.discard();
  }

  /** Yields the pieces of the body. Leaving the loop early closes a response. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Uint8Array> {
    const iterator: AsyncIterableIterator<Uint8Array> = {
      next: () => this.#body.read().then(toIteratorResult),
      return: () => {
        this.#leave();
        return Promise.resolve(toIteratorResult(null));
      },
      [Symbol.asyncIterator]: () => iterator,
    };
    return iterator;
  }

  #gather<T>(decode: (...args: Parameters<typeof decodeText>) => T): Promise<T> {
    return this.#body.gather((bytes) => decode(bytes, this.fields.get("content-type"), faultOf(this.header.kind)));
  }

  /** What is left of a request is the server's to drain, and the handler's to read until then. */
  #leave(): void {
    if (this instanceof ClientResponse) this.close();
  }
}

function toIteratorResult(data: Uint8Array | null): IteratorResult<Uint8Array> {
  return data === null ? { done: true, value: undefined } : { done: false, value: data };
}

/** A request, as a server reads it. If it expects 100 Continue, that goes out when the body is first read. */
export class ServerRequest extends HttpReader<RequestHeader> {
  readonly #channel: Channel;
  #exchange: { readonly signal: AbortSignal } | undefined;

  static {
    bindRequest = (request, exchange) => request.#exchange = exchange;
  }

  /** Reads the request that `header` begins. Throws `HttpError` if its framing is in doubt. */
  constructor(connection: HttpConnection, header: RequestHeader, onEnd?: () => void) {
    super(connection, header, onEnd);
    this.#channel = channelOf(connection);
    // RFC 9110, section 10.1.1
    this.#channel.owesContinue = !this.ended && header.version === "HTTP/1.1" &&
      listHas(header.fields.get("expect"), "100-continue");
  }

  /** The method, such as `"GET"`. */
  get method(): string {
    return this.header.method;
  }

  /** The request target as it was sent, not decoded: usually a path and a query. */
  get url(): string {
    return this.header.url;
  }

  /** The client's address, if the socket knows it. */
  get remoteAddress(): Address | undefined {
    return this.#channel.socket.remoteAddress;
  }

  /** Whether the request came under TLS. */
  get secure(): boolean {
    return this.#channel.socket.secure === true;
  }

  /** Aborts when the client leaves or half-closes before the response has ended, or the server gives that up. */
  get signal(): AbortSignal {
    return this.#exchange?.signal ?? this.#channel.departure;
  }
}

/** A response, as a client reads it. Read its body to the end or `close` it: a large one holds its connection. */
export class ClientResponse extends HttpReader<ResponseHeader> {
  /** Set while the connection waits to be taken over by `upgrade`. */
  #switched: HttpConnection | undefined;
  #url = "";
  #exchange: { onUpgrade(): void } | undefined;

  static {
    bindResponse = (response, url, exchange) => {
      response.#url = url;
      response.#exchange = exchange;
    };
  }

  /** Reads the response that `header` begins, to the `ClientRequest` last written to `connection`, or else to a GET. */
  constructor(connection: HttpConnection, header: ResponseHeader, onEnd?: () => void) {
    super(connection, header, onEnd);
    if (switchesProtocol(header.status, channelOf(connection).requestMethod)) this.#switched = connection;
  }

  /** The status code. */
  get status(): number {
    return this.header.status;
  }

  /** The reason phrase, which may be empty. */
  get reason(): string {
    return this.header.reason;
  }

  /** Whether the status is 200 to 299. */
  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  /** The URL that answered, after redirects and without credentials; `""` for a response made by hand. */
  get url(): string {
    return this.#url;
  }

  /** Whether reads give the body decompressed. `Content-Encoding` and `Content-Length` stay as they were sent. */
  get decoded(): boolean {
    return bodyOf(this).decoded;
  }

  /** Takes over the socket after a 101, or a 2xx to CONNECT. Bytes that came early are read from it first. */
  upgrade(): Socket {
    const connection = this.#switched;
    if (connection === undefined) {
      const expected = "expected a 101, or a 2xx to CONNECT, not yet upgraded or closed";
      throw new ValueError(
        "NOT_UPGRADED",
        `Cannot take the socket of a response with status ${this.status}: ${expected}`,
      );
    }
    this.#switched = undefined;
    this.#exchange?.onUpgrade();
    return connection.detach();
  }

  /** Gives up on the body: a small remainder is drained, a larger one costs the connection. Unread bytes are lost. */
  close(): void {
    this.#switched?.close();
    this.#switched = undefined;
    if (!this.ended) bodyOf(this).cancel(new ReadAbortedError("CLOSED", "Cannot read: the response has been closed"));
  }

  /** Does what `close` does. */
  [Symbol.dispose](): void {
    this.close();
  }
}
