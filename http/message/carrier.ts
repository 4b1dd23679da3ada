// The seam. A carrier takes one exchange over a connection: it gives a head, body pieces and trailers, takes the same,
// and can be cancelled. Readers, writers, handlers and calls see only this. Each protocol version implements it.
import { DONE, ignore } from "../../internal/promises.ts";
import type { Socket } from "../../transport/types.ts";
import { HeaderFields } from "./fields.ts";
import type { HttpMetadata, HttpProtocol, ResponseHeader } from "./header.ts";
import type { Limits } from "./limits.ts";

/** Where a reader gets a body's bytes: the connection, or a step on top of it such as decompression. */
export interface BodySource {
  /** Whether `poll` has nothing left but `null`. */
  readonly ended: boolean;
  /** The next bytes, `null` at the end, or `undefined` if they have to be waited for. Throws if the body failed. */
  poll(): Uint8Array | null | undefined;
  /** Resolves when `poll` is worth calling again. Never rejects. The time limit for a stall runs meanwhile. */
  wait(): Promise<void>;
  /** Gives up on the rest, and ends any wait. */
  cancel(reason: unknown): void;
}

/** A body as it comes off a connection. Polling a request's body sends any 100 Continue that it waits for. */
export interface IncomingBody extends BodySource {
  /** The size in bytes, if the head tells it: 0 for a message that has no body. */
  readonly length: number | undefined;
  /** Whether more may still come from the peer. */
  readonly arriving: boolean;
  readonly metadata: HttpMetadata;
}

/** The body of a message that has none. */
export const NO_BODY: IncomingBody = {
  ended: true,
  length: 0,
  arriving: false,
  get metadata() {
    return { extensions: [], trailers: new HeaderFields() };
  },
  poll: () => null,
  wait: () => DONE,
  cancel: ignore,
};

export interface OutgoingHead {
  /** Checked, and the sink's to change. `Content-Length` and `Transfer-Encoding` do not contradict each other. */
  readonly fields: HeaderFields | undefined;
  /** The body's size in bytes, if it is known. */
  readonly length: number | undefined;
  /** Whether the sink is to add `Content-Length`. */
  readonly addsLength: boolean;
}

export interface RequestHead extends OutgoingHead {
  readonly method: string;
  readonly target: string;
}

/** The sink adds `Date`, unless the fields have it. */
export interface ResponseHead extends OutgoingHead {
  readonly status: number;
  readonly reason: string | undefined;
  /** Whether the body is left out, though the head may describe it, as for HEAD. Its pieces then have size 0. */
  readonly omitsBody: boolean;
  /** Whether a connection that carries one exchange at a time is to carry no other. */
  readonly isLast: boolean;
}

/** Where a writer puts one message. All that it is given has been checked. */
export interface Sink<Head extends OutgoingHead> {
  readonly protocol: HttpProtocol;
  /** Why nothing more can be sent, once that is so. */
  readonly sendFailure: unknown;
  /** The number of body bytes that `send` has been given. */
  readonly sent: number;
  /**
   * Sends `size` bytes of the body, text as UTF-8, after `head`, which the first call alone has. Only the last call has
   * `trailers`, which are not empty. Calls may overlap. The promise resolves once the socket has taken the bytes, so
   * that `data` may change. It never counts as unhandled.
   */
  send(
    head: Head | undefined,
    data: string | Uint8Array,
    size: number,
    isEnd: boolean,
    trailers: HeaderFields | undefined,
  ): Promise<void>;
}

/** What a reader needs besides a header. */
export interface Inlet {
  /** For what it knows about the peer. */
  readonly socket: Socket;
  readonly protocol: HttpProtocol;
  readonly limits: Limits;
  /** A response's is there once its final header has come. */
  readonly body: IncomingBody;
}

/** What a response's writer needs. */
export interface ResponseSink extends Sink<ResponseHead> {
  /** Whether the connection can carry other requests afterwards. Final once the head has been sent. */
  readonly keepAlive: boolean;
  /** About how many of the `sent` bytes never left, once sending has failed. */
  readonly dropped?: number;
  sendInterim(status: number, fields: HeaderFields): Promise<void>;
  /** Sends the head after which the socket is the caller's. Throws `ValueError` where the version has no such thing. */
  upgrade(status: number, fields: HeaderFields): Promise<Socket>;
}

/**
 * How a client stopped taking part before its response had ended. After `"half-closed"` and `"stalled"` it may still
 * read an answer.
 */
export type Departure = "half-closed" | "stalled" | "gone";

export interface ServerListener {
  /** May come again as `"gone"`. After the last `send`, only its promise has to tell of a failure. */
  onDeparture(how: Departure, reason: unknown): void;
  /** The server has begun to close. An upgraded connection hears of it too. */
  onShutdown(): void;
}

export interface ServerCarrier extends Inlet, ResponseSink {
  /** The number of bytes given to `send` that the socket has not taken. */
  readonly unsent: number;
  /** Called once, before the handler runs. A client that has left already is reported at once. */
  listen(listener: ServerListener): void;
  /** Whether `error` is the carrier's own report of a failed or stalled peer. */
  raised(error: unknown): boolean;
  /**
   * The handler has returned, has ended its response or lost its client, and reads no more. The last `send` may be yet
   * to come, from a step such as compression.
   */
  release(): void;
  /** Ends a response that has begun such that it cannot look complete, after what was sent. */
  cutShort(reason: unknown): void;
  /** Ends the exchange at once, and with it an upgraded socket. */
  cancel(reason?: unknown): void;
}

export interface ClientListener {
  /** An interim header or the final one. If this throws, the carrier cancels itself with that error. */
  onHeader(header: ResponseHeader): void;
  /** The server takes no more of the request. Its response may still come. */
  onSendStop(): void;
  /**
   * The carrier is done with the exchange: the response has come whole, or the socket was taken over, or else
   * `failure` says why not, in the words that the caller is to see. Called once.
   */
  onEnd(failure: unknown): void;
}

/**
 * What is known of a request whose carrier failed before any response: that the server did not process it, or that a
 * reused connection ended without a word, so that the server may never have seen it.
 */
export type Fate = "unprocessed" | "unanswered";

/** What a carrier has to know of a call before its head is sent. */
export interface CallTerms {
  readonly method: string;
  readonly limits: Limits;
  /** Bounds each stall of the server. */
  readonly timeout: number;
  readonly lenient: boolean;
}

export interface ClientCarrier extends Inlet, Sink<RequestHead> {
  /** Whether the connection has carried an exchange before. */
  readonly reused: boolean;
  readonly fate: Fate | undefined;
  /** Called once, first. */
  listen(listener: ClientListener, terms: CallTerms): void;
  /** The whole request has been given, so from now on the wait for its answer counts as a stall. */
  expectResponse(): void;
  /** Sends no more of the request, and calls `onSendStop`, unless all of it has gone. Reading goes on. */
  stopSending(): void;
  /** Gives the socket after a header that switched protocols. */
  upgrade(): Socket;
  /** Ends the exchange at once. Whatever is pending fails with `reason`. Does nothing after `onEnd`. */
  cancel(reason?: unknown): void;
}
