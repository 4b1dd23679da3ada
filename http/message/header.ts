import type { HeaderFields } from "./fields.ts";

/** The protocol versions, as they stand on the wire. */
export const HttpVersion = { Http10: "HTTP/1.0", Http11: "HTTP/1.1" } as const;
/** A protocol version. A later 1.x from a peer reads as `"HTTP/1.1"` (RFC 9110, section 2.5). */
export type HttpVersion = "HTTP/1.0" | "HTTP/1.1";

/** What a message travelled in, by its ALPN name. `version` reads `"HTTP/1.1"` for `"h2"`, which has the same meaning. */
export type HttpProtocol = "http/1.0" | "http/1.1" | "h2";

/** The standard methods. Any other token works as a method too. */
export const HttpMethod = {
  Get: "GET",
  Head: "HEAD",
  Post: "POST",
  Put: "PUT",
  Delete: "DELETE",
  Connect: "CONNECT",
  Options: "OPTIONS",
  Trace: "TRACE",
  Patch: "PATCH",
} as const;
/** A standard method. */
export type HttpMethod = (typeof HttpMethod)[keyof typeof HttpMethod];

/** The request line and fields of a request. */
export interface RequestHeader {
  /** Tells the two kinds of header apart. */
  kind: "Request";
  /** The method, in the letter case it was sent in. */
  method: string;
  /** The request target as it was sent, not decoded: usually a path and a query. */
  url: string;
  /** The protocol version. */
  version: HttpVersion;
  /** The header fields. */
  fields: HeaderFields;
}

/** The status line and fields of a response. */
export interface ResponseHeader {
  /** Tells the two kinds of header apart. */
  kind: "Response";
  /** The status code. */
  status: number;
  /** The reason phrase, which may be empty. */
  reason: string;
  /** The protocol version. */
  version: HttpVersion;
  /** The header fields. */
  fields: HeaderFields;
}

/** Everything in a message before its body. */
export type HttpHeader = RequestHeader | ResponseHeader;

/** Which way a message travels. */
export type HttpHeaderKind = "Request" | "Response";

/** What a body carries beside its data. */
export interface HttpMetadata {
  /** The extensions of each chunk that had any. Past `limits.header` bytes of them, the oldest make room. */
  readonly extensions: readonly string[];
  /** The fields after the body; empty until the body has been read. */
  readonly trailers: HeaderFields;
}
