import { checkDuration, NEVER } from "../../internal/clock.ts";
import { checkDestination, sizeOf } from "../../internal/data.ts";
import { handled } from "../../internal/promises.ts";
import type { Address, Socket } from "../../transport/types.ts";
import type { HeaderFields } from "../message/fields.ts";
import type { HttpHeader, HttpHeaderKind, RequestHeader, ResponseHeader } from "../message/header.ts";
import { type HttpLimits, resolveLimits } from "../message/limits.ts";
import { DetachedSocket } from "../wire/detached_socket.ts";
import { Pipe } from "../wire/pipe.ts";
import { Turns } from "../wire/turns.ts";
import { Http1State } from "./_state.ts";
import type { ChunkHeader } from "./chunk.ts";
import { checkKind } from "./parser.ts";

/** Settings of an {@linkcode HttpConnection}. */
export interface HttpConnectionOptions {
  /** How much of the peer's messages to accept. */
  limits?: HttpLimits;
  /** How long a read may stall, in ms, before it and all later ones reject with `TimeoutError`. Defaults to -1, never. */
  readTimeout?: number;
}

/** The working parts of `connection`, which must not have been detached. */
export let stateOf: (connection: HttpConnection) => Http1State;

/**
 * Reads the parts of HTTP messages from a socket, and writes bytes to it. Reads that overlap finish in call order.
 * A read rejects with `ReadAbortedError` if the connection ends before the part does.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { HttpConnection } from "netkit";
 * import { socketPair } from "netkit/transport/memory";
 *
 * const [near, far] = socketPair().map((socket) => new HttpConnection(socket));
 * await near.write("GET /a HTTP/1.1\r\nHost: example.test\r\n\r\n");
 * assert.equal((await far.readHttpHeader("Request")).url, "/a");
 * ```
 */
export class HttpConnection {
  readonly #pipe: Pipe;
  readonly #state: Http1State;
  #turns: Turns | undefined;
  #kind: HttpHeaderKind = "Request";
  #failure: unknown;

  static {
    stateOf = (connection) => connection.#attached();
  }

  /** Takes over `socket`. Nothing is read until it is asked for. */
  constructor(socket: Socket, options: HttpConnectionOptions = {}) {
    this.#pipe = new Pipe(socket);
    this.#state = new Http1State(this.#pipe, resolveLimits(options.limits));
    this.#pipe.limitStalls(checkDuration("readTimeout", options.readTimeout ?? NEVER), NEVER);
  }

  /** Whether the connection has been closed or detached. */
  get closed(): boolean {
    return this.#pipe.closed || this.#pipe.detached;
  }

  /** The peer's address, if the socket knows it. */
  get address(): Address | undefined {
    return this.#pipe.socket.remoteAddress;
  }

  /** Reads a request's header. Rejects with `HttpError` if it is malformed or too large. */
  readHttpHeader(kind: "Request"): Promise<RequestHeader>;
  /** Reads a response's header, interim ones too. Rejects with `ProtocolError` if it is malformed or too large. */
  readHttpHeader(kind: "Response"): Promise<ResponseHeader>;
  /** Reads a header of either kind. */
  readHttpHeader(kind: HttpHeaderKind): Promise<HttpHeader>;
  readHttpHeader(kind: HttpHeaderKind): Promise<HttpHeader> {
    return this.#read(() => {
      this.#kind = checkKind(kind);
      return this.#parse(() => this.#state.parser.header(kind));
    });
  }

  /** Reads the line end that closes the previous chunk, if any, and then the next chunk's size and extensions. */
  readChunkHeader(): Promise<ChunkHeader> {
    return this.#read(() => this.#parse(() => this.#state.parser.chunkHeader(this.#kind)));
  }

  /** Reads the trailers, after a chunk header of size 0. */
  readChunkEnd(): Promise<HeaderFields> {
    return this.#read(() => this.#parse(() => this.#state.parser.trailers(this.#kind)));
  }

  /** Fills `dest` and returns the number of bytes read, which is less only at the end of the stream. */
  readData(dest: Uint8Array): Promise<number> {
    const pipe = this.#pipe;
    let filled = 0;
    return this.#read(() => {
      checkDestination(dest);
      for (let data; filled < dest.length && (data = pipe.inbox.data(dest.length - filled)); filled += data.length) {
        dest.set(data, filled);
      }
      return filled === dest.length || pipe.endedCleanly ? filled : this.#needMore();
    });
  }

  /** Writes bytes, or text as UTF-8, exactly as given. Resolves when the socket has taken them. */
  write(data: string | Uint8Array): Promise<void> {
    try {
      const { outbox } = this.#attached().pipe;
      const size = sizeOf(data);
      if (size > 0 && !outbox.closed) outbox.add(data, size);
      return outbox.flush();
    } catch (error) {
      return handled(Promise.reject(error));
    }
  }

  /** Hands the socket back, with the bytes that were read and not used, and any read that is pending on it. */
  detach(): Socket {
    return new DetachedSocket(this.#pipe);
  }

  /** Closes the socket at once, unless it was detached. Pending calls reject. */
  close(): void {
    if (!this.#pipe.detached) this.#pipe.close();
  }

  /** Does what `close` does. */
  [Symbol.dispose](): void {
    this.close();
  }

  #attached(): Http1State {
    this.#pipe.checkAttached();
    return this.#state;
  }

  #read<T>(step: () => T | undefined): Promise<T> {
    return (this.#turns ??= new Turns()).take(() => {
      this.#attached();
      if (this.#failure !== undefined) throw this.#failure;
      return step();
    }, this.#pipe);
  }

  /** After a syntax error there is no telling where the next part starts, so the error stays. */
  #parse<T>(part: () => T | undefined): T | undefined {
    try {
      return part() ?? this.#needMore();
    } catch (error) {
      throw this.#failure = error;
    }
  }

  #needMore(): undefined {
    if (this.#pipe.ended) throw this.#pipe.failure;
  }
}
