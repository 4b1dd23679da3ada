import type { TlsListenOptions, Transport } from "../../transport/types.ts";
import type { ServerRequest } from "../exchange/server_request.ts";
import type { ServerResponse } from "../exchange/writer.ts";
import type { HttpLimits } from "../message/limits.ts";

/**
 * Answers one request. It may end the response after it has returned. If it throws or rejects, the client gets a 500
 * with no detail, or the status and message of an `HttpError`; once the response has begun, the connection is cut.
 */
export type Handler = (req: ServerRequest, res: ServerResponse) => unknown;

/** A server's time limits, in ms; -1 means never. None of them bounds a slow handler. */
export interface ServerTimeouts {
  /** For a whole header, from its first byte or from the accept. Defaults to 30 000; the answer is 408. */
  header?: number;
  /** For a stall in a request body that is being read. Defaults to 60 000; the answer is 408. */
  body?: number;
  /** For a client that takes nothing of what is written to it. Defaults to 60 000. */
  write?: number;
  /** For an idle connection. Defaults to 75 000, which outlasts the 60 s of common load balancers. */
  keepAlive?: number;
}

/** Where and how to serve. Give `port` or `path`. */
export interface ServeOptions {
  /** The address to listen on. Defaults to `127.0.0.1`; `0.0.0.0` or `::` lets other machines in. */
  hostname?: string;
  /** The TCP port; 0 picks a free one. */
  port?: number;
  /** The path of a Unix socket, in place of a host and a port. */
  path?: string;
  /** Serves HTTPS. */
  tls?: TlsListenOptions;
  /**
   * Also speaks HTTP/2 on the same port: by ALPN under TLS, and by prior knowledge without. `maxStreams`, 100 by
   * default, bounds the requests in flight on one connection.
   */
  http2?: boolean | { maxStreams?: number };
  /** Lets several processes share the port. Throws where the runtime cannot. */
  reusePort?: boolean;
  /** How much of a request to accept. */
  limits?: HttpLimits;
  /** How long to wait for a client. */
  timeouts?: ServerTimeouts;
  /** Past this many open connections, upgraded ones included, new ones are closed at once. Defaults to `Infinity`. */
  maxConnections?: number;
  /** Where sockets come from. Defaults to the running runtime's. */
  transport?: Pick<Transport, "listen">;
  /** Closes the server, as `close()` does. */
  signal?: AbortSignal;
  /**
   * Gets whatever a handler throws and its misuse of the response and, without `req`, a request that was refused
   * before it reached one. The default is `console.error`, less the faults and departures of clients.
   */
  onError?: (error: unknown, req?: ServerRequest) => void;
}
