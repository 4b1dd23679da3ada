// Where a body ends, and whether the connection outlives it (RFC 9112, sections 6.3 and 9.3).
import { show } from "../../internal/show.ts";
import { hasNoBody, parseContentLength, switchesProtocol } from "../message/body_length.ts";
import { faultOf, requestFault } from "../message/fault.ts";
import type { HttpHeader, HttpProtocol, RequestHeader, ResponseHeader } from "../message/header.ts";
import { listHas, listMembers } from "../message/syntax.ts";

export const CHUNKED = -1;
export const UNTIL_CLOSE = -2;
/** A length in bytes, `CHUNKED` or `UNTIL_CLOSE`. */
export type Framing = number;

/** Works out how a body is framed. A response depends on the method that it answers. */
export function framingOf(header: HttpHeader, requestMethod: string, isLenient = false): Framing {
  if (header.kind === "Request") return requestFraming(header);
  if (switchesProtocol(header.status, requestMethod) || hasNoBody(header.status, requestMethod)) return 0;
  return responseFraming(header, isLenient);
}

export function protocolOf({ version }: HttpHeader): HttpProtocol {
  return version === "HTTP/1.1" ? "http/1.1" : "http/1.0";
}

/** Whether the sender of `header` lets the connection carry another message. */
export function keepsAlive(header: HttpHeader): boolean {
  const connection = header.fields.get("connection");
  if (listHas(connection, "close")) return false;
  return header.version === "HTTP/1.1" ||
    (listHas(connection, "keep-alive") && !header.fields.has("transfer-encoding"));
}

export function requestFraming(header: RequestHeader): Framing {
  const length = header.fields.get("content-length");
  const coding = header.fields.get("transfer-encoding");
  if (coding === undefined) return length === undefined ? 0 : declaredLength(header, length);
  if (length !== undefined) throw ambiguous(header);
  const codings = listMembers(coding);
  const chunkedAt = codings.indexOf("chunked");
  const problem = `Cannot read an ${header.version} request with Transfer-Encoding ${show(coding)}`;
  if (header.version === "HTTP/1.0" || codings.length === 0 || (chunkedAt !== -1 && chunkedAt < codings.length - 1)) {
    throw requestFault(400, "BAD_TRANSFER_ENCODING", problem);
  }
  if (chunkedAt !== 0) throw requestFault(501, "UNSUPPORTED_TRANSFER_ENCODING", `${problem}: only chunked is known`);
  // Empty members are legal in a list, but a proxy in front may not see "chunked" among them.
  if (coding.includes(",")) throw requestFault(400, "BAD_TRANSFER_ENCODING", problem);
  return CHUNKED;
}

function responseFraming(header: ResponseHeader, isLenient: boolean): Framing {
  const length = header.fields.get("content-length");
  const codings = listMembers(header.fields.get("transfer-encoding"));
  if (codings.every((coding) => coding === "identity")) {
    return length === undefined ? UNTIL_CLOSE : declaredLength(header, length);
  }
  if (length !== undefined && !isLenient) throw ambiguous(header);
  return codings.findLast((coding) => coding !== "identity") === "chunked" ? CHUNKED : UNTIL_CLOSE;
}

function declaredLength({ kind }: HttpHeader, value: string): number {
  const length = kind === "Request" && value.includes(",") ? NaN : parseContentLength(value);
  if (Number.isSafeInteger(length)) return length;
  const message = `Cannot read Content-Length ${show(value)}: expected one whole number below 2^53`;
  throw faultOf(kind)(Number.isNaN(length) ? 400 : 413, "BAD_CONTENT_LENGTH", message);
}

function ambiguous({ kind }: HttpHeader): Error {
  const message = `Cannot tell where the ${kind.toLowerCase()} ends: it has both Content-Length and Transfer-Encoding`;
  return faultOf(kind)(400, "AMBIGUOUS_FRAMING", message);
}
