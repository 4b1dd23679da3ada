import type { Lookup, TlsConnectOptions, Transport } from "../../transport/types.ts";
import type { CookieJar } from "../cookie/jar.ts";
import type { ClientResponse } from "../exchange/client_response.ts";
import type { MultipartData } from "../form/multipart_data.ts";
import type { FieldsInit, HeaderFields } from "../message/fields.ts";
import type { HttpLimits } from "../message/limits.ts";

/** The `User-Agent` that is sent unless another is given. */
export const defUserAgent: string = "netkit/0.2.0";

/**
 * Called every second while a body moves, and once at its end, with bytes as they are on the wire.
 * `total` is 0 when unknown, and `speed` is in bytes a second. If it throws, the transfer fails with that error.
 */
export type ProgressCallback = (total: number, progress: number, speed: number) => void;

/**
 * A proxy: an `http:`, `https:`, `socks5:` or `socks5h:` URL, with any credentials inside it or in `auth` as
 * `"user:password"`, and for `https:` with `tls` options of its own; or `"env"` for `http_proxy`, `https_proxy` and
 * `no_proxy` in either letter case.
 */
export type ProxyOption = string | URL | { url: string | URL; auth?: string; tls?: TlsConnectOptions };

/** Who to log in as. Both go as UTF-8. */
export interface Login {
  /** The user's name. */
  user: string;
  /** The user's password. */
  password: string;
}

/** What to send again, and how often. */
export interface RetryOptions {
  /** How many times a request may be repeated. */
  limit: number;
  /** The methods that are safe to repeat. Defaults to GET, HEAD, PUT, DELETE, OPTIONS and TRACE. */
  methods?: readonly string[];
  /** The statuses to try again after. Defaults to 408, 429, 502, 503 and 504. */
  statuses?: readonly number[];
  /** The longest wait, in ms. A response whose `Retry-After` asks for more is returned. Defaults to 30 000. */
  maxDelay?: number;
}

/** A request that is about to be sent, as `onRequest` sees it. */
export interface HookedRequest {
  /** The method, such as `"GET"`. */
  readonly method: string;
  /** Without credentials and fragment. */
  readonly url: string;
  /** The fields to send, with those that the client has added. Changes apply to this one request. */
  readonly fields: HeaderFields;
  /** The same object as `fields`. */
  readonly headers: HeaderFields;
  /** The body, `""` if there is none; `undefined` for a stream, a `Blob` or a multipart form. */
  readonly body: string | Uint8Array | undefined;
}

/** A compression that the client can ask for and decode. */
export type ContentCoding = "gzip" | "deflate" | "br" | "zstd";

/** What a request can carry. A stream or an async iterable can be sent only once; text goes as UTF-8. */
export type RequestBody =
  | string
  | ArrayBufferView
  | ArrayBuffer
  | Blob
  | URLSearchParams
  | FormData
  | MultipartData
  | ReadableStream<Uint8Array | string>
  | AsyncIterable<Uint8Array | string>;

/** Settings of a client. A request can replace each of them; its `headers` are merged by name. Times are in ms. */
export interface ClientOptions {
  /** Defaults to `defUserAgent`; `""` sends none. */
  userAgent?: string;
  /** Fields to send, in this order and letter case. `null` keeps the client from adding its own of that name. */
  headers?: FieldsInit;
  /** How many redirects to follow before throwing. Defaults to 5; with 0, a 3xx is returned like any response. */
  maxRedirects?: number;
  /** How long the server may stall, at any one point; `signal` bounds a whole call. Defaults to -1, never. */
  timeout?: number;
  /** How long a new connection may take, with its proxy and TLS handshakes. Defaults to 30 000. */
  connectTimeout?: number;
  /** The proxy to go through; `null` for none. */
  proxy?: ProxyOption | null;
  /** For `https:` URLs. `serverName` and a client certificate do not follow a redirect to another origin. */
  tls?: TlsConnectOptions;
  /** Stores the cookies that responses set, and sends them back; `null` for none. */
  cookies?: CookieJar | null;
  /** Answers a Digest or Basic challenge of the origin that a call begins at; `null` for none. */
  login?: Login | null;
  /** How often to repeat a request after a network failure or a status such as 503. Defaults to 0. */
  retry?: number | RetryOptions | null;
  /** Called, and awaited, before each request of a call: after a redirect, a challenge or a retry too. */
  onRequest?: ((request: HookedRequest) => unknown) | null;
  /** Called, and awaited, with each response of a call, before the client acts on it. */
  onResponse?: ((response: ClientResponse) => unknown) | null;
  /** Whether to ask for the `codings`, and decode them. Defaults to `true`. */
  decompress?: boolean;
  /** What to ask for and decode; any other coding passes through. Defaults to gzip, deflate and br. */
  codings?: readonly ContentCoding[];
  /** Also reads a response that has both a length and chunks, and gzip that lacks its trailer. */
  lenient?: boolean;
  /** `true` uses HTTP/2 where an `https:` server offers it; `"prior-knowledge"` also speaks it to `http:` URLs. */
  http2?: boolean | "prior-knowledge";
  /** The most connections to one origin; further calls wait their turn. Defaults to `Infinity`. */
  maxConnections?: number;
  /** How much of a response to accept. */
  limits?: HttpLimits;
  /** Reports on the response's body as it is read; `null` for no reports. */
  onProgressChanged?: ProgressCallback | null;
  /** A Unix socket to connect to, in place of the URL's host and any proxy. */
  socketPath?: string;
  /** Gives the IP addresses to dial for an origin's host, even one that is an address. Not asked under a proxy. */
  lookup?: Lookup | null;
  /** The IP address of this machine to connect from; `null` leaves that to the system. */
  localAddress?: string | null;
  /** Where sockets come from. Defaults to the running runtime's. */
  transport?: Pick<Transport, "connect">;
}

/** Settings of one request. Give at most one of `body`, `json` and `multipart`. */
export interface RequestOptions extends ClientOptions {
  /** Any token, sent in the letter case given. Defaults to `"GET"`. */
  method?: string;
  /** The request target to send exactly as given, in place of the URL's normalised path and query. */
  target?: string;
  /** The body. A form or a `Blob` brings its `Content-Type`; text and bytes bring none. */
  body?: RequestBody | null;
  /** A value to send as `application/json`. */
  json?: unknown;
  /** A form to send as `multipart/form-data`. */
  multipart?: MultipartData | FormData;
  /** Fields to send after a stream or an async iterable. A `HeaderFields` may be filled in until that has ended. */
  trailers?: FieldsInit;
  /** Aborts the call at any stage, the reading of its body included; it then rejects with the signal's reason. */
  signal?: AbortSignal | null;
  /** Reports on the request's body as it is sent. */
  onUploadProgress?: ProgressCallback;
}

/** Settings of `downloadFile`. */
export interface DownloadOptions extends RequestOptions {
  /**
   * Keeps what has arrived, in `<filename>.part` and `<filename>.part.json`, if the download fails, and goes on from
   * there if they exist. Progress then counts the bytes that were already there. Only for a GET with no `Range`.
   */
  resume?: boolean;
}
