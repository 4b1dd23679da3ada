import type { TlsConnectOptions, Transport } from "../../transport/types.ts";
import type { CookieJar } from "../cookie/jar.ts";
import type { MultipartData } from "../form/multipart_data.ts";
import type { FieldsInit } from "../message/fields.ts";
import type { HttpLimits } from "../message/limits.ts";

/** The `User-Agent` that is sent unless another is given. */
export const defUserAgent: string = "netkit/0.1.0";

/**
 * Called every second while a body moves, and once at its end, with bytes as they are on the wire.
 * `total` is 0 when unknown, and `speed` is in bytes a second. If it throws, the transfer fails with that error.
 */
export type ProgressCallback = (total: number, progress: number, speed: number) => void;

/**
 * A proxy: an `http:`, `socks5:` or `socks5h:` URL, with any credentials inside it or in `auth` as `"user:password"`;
 * or `"env"` for `http_proxy`, `https_proxy` and `no_proxy` in either letter case.
 */
export type ProxyOption = string | URL | { url: string | URL; auth?: string };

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
