import type { Address, Certificate } from "../../transport/types.ts";
import { departureOn } from "../http1/by_hand.ts";
import { HttpConnection } from "../http1/connection.ts";
import type { RequestHeader } from "../message/header.ts";
import { escapeHighBytes } from "../message/percent.ts";
import { allowShadowing } from "./_setters.ts";
import { bodyOf, HttpReader, type ReaderSource } from "./reader.ts";

export interface RequestSource extends ReaderSource {
  readonly signal: AbortSignal;
  readonly closing: AbortSignal;
}

/** The public face of a request that a server reads. */
export function requestFor(source: RequestSource, header: RequestHeader): ServerRequest {
  return new ServerRequest(source as never, header);
}

/** A request, as a server reads it. If it expects 100 Continue, that goes out when the body is first read. */
export class ServerRequest extends HttpReader<RequestHeader> {
  readonly #source: Omit<RequestSource, "inlet">;
  #query: URLSearchParams | undefined;

  static {
    allowShadowing(this.prototype, ["path", "query", "closing", "peerCertificate"]);
  }

  /** Reads the request that `header` begins. Throws `HttpError` if its framing is in doubt. */
  constructor(connection: HttpConnection, header: RequestHeader, onEnd?: () => void) {
    super(connection, header, onEnd);
    this.#source = connection instanceof HttpConnection ? signalsByHand(connection) : connection;
  }

  /** The method, such as `"GET"`. */
  get method(): string {
    return this.header.method;
  }

  /** The request target as it was sent, not decoded: usually a path and a query. */
  get url(): string {
    return this.header.url;
  }

  /** The target's path as it was sent: not decoded, and with no query. It is `"*"` for that target, `""` for CONNECT. */
  get path(): string {
    const { url } = this.header;
    const end = url.search(/[?#]/);
    const path = end === -1 ? url : url.slice(0, end);
    if (path[0] === "/" || path === "*") return path;
    const absolute = /^[^/]*:\/\/[^/]*(.*)/.exec(path);
    return absolute === null ? "" : absolute[1] || "/";
  }

  /** The target's query, decoded as UTF-8. */
  get query(): URLSearchParams {
    // With its "?", since the constructor drops one.
    return this.#query ??= new URLSearchParams(escapeHighBytes(/^[^?#]*([^#]*)/.exec(this.header.url)?.[1] ?? ""));
  }

  /** The client's address, if the socket knows it. */
  get remoteAddress(): Address | undefined {
    return bodyOf(this).inlet.socket.remoteAddress;
  }

  /** The client's certificate, where the server asked for one with `tls.clientCa`. */
  get peerCertificate(): Certificate | undefined {
    return bodyOf(this).inlet.socket.peerCertificate;
  }

  /** Whether the request came under TLS. */
  get secure(): boolean {
    return bodyOf(this).inlet.socket.secure === true;
  }

  /** Aborts when the client leaves or half-closes before the response has ended, or the server gives that up. */
  get signal(): AbortSignal {
    return this.#source.signal;
  }

  /** Aborts when the server begins to close, which is the time to end a long response. */
  get closing(): AbortSignal {
    return this.#source.closing;
  }
}

function signalsByHand(connection: HttpConnection): Omit<RequestSource, "inlet"> {
  const departure = departureOn(connection);
  let closing: AbortSignal | undefined;
  return {
    get signal() {
      return departure();
    },
    get closing() {
      return closing ??= new AbortController().signal;
    },
  };
}
