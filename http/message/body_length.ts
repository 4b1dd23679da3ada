// Whether a message has a body, and how long its fields say that is, in every version (RFC 9110, sections 6.4 and 8.6).
import { ValueError } from "../../errors.ts";
import { show } from "../../internal/show.ts";
import type { HeaderFields } from "./fields.ts";
import type { HttpProtocol } from "./header.ts";
import { listMembers } from "./syntax.ts";

export function hasNoBody(status: number, requestMethod: string): boolean {
  return status < 200 || status === 204 || status === 304 || requestMethod === "HEAD";
}

/** Whether what follows this response is no longer HTTP. */
export function switchesProtocol(status: number, requestMethod: string): boolean {
  return status === 101 || (requestMethod === "CONNECT" && status >= 200 && status < 300);
}

/** Reads a `Content-Length`, which may repeat itself. Gives `NaN` for anything else. */
export function parseContentLength(value: string): number {
  // Number() alone would accept "1e3" and "0x10".
  if (/^\d+$/.test(value)) return Number(value);
  const lengths = new Set(listMembers(value).map((member) => /^\d+$/.test(member) ? Number(member) : NaN));
  return lengths.size === 1 ? [...lengths][0] : NaN;
}

/**
 * What a caller's fields declare of a body to be sent: its size, `"open"` for one that is to go without, or nothing.
 * Throws for a declaration that cannot be sent, and tidies one that can.
 */
export function checkDeclaredLength(fields: HeaderFields, protocol: HttpProtocol): number | "open" | undefined {
  const length = fields.get("content-length");
  const coding = fields.get("transfer-encoding");
  if (coding !== undefined) {
    const codings = listMembers(coding);
    const problem = `Cannot send Transfer-Encoding ${show(coding)}`;
    if (length !== undefined || codings.length === 0 || codings.indexOf("chunked") !== codings.length - 1) {
      const expected = "expected it to end in chunked, with no Content-Length beside it";
      throw new ValueError("BAD_TRANSFER_ENCODING", `${problem}: ${expected}`);
    }
    if (protocol === "http/1.1") return "open";
    if (codings.length > 1) {
      throw new ValueError("BAD_TRANSFER_ENCODING", `${problem} over ${protocol === "h2" ? "HTTP/2" : "HTTP/1.0"}`);
    }
    fields.delete("transfer-encoding");
  }
  if (length === undefined) return undefined;
  const size = parseContentLength(length);
  if (!Number.isSafeInteger(size)) {
    throw new ValueError("BAD_CONTENT_LENGTH", `Cannot send Content-Length ${show(length)}: expected a whole number`);
  }
  if (length.includes(",")) fields.set("Content-Length", size);
  return size;
}
