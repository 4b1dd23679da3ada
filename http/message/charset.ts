import { show } from "../../internal/show.ts";
import { type Encoding, findEncoding } from "./encodings.ts";
import type { Fault } from "./fault.ts";
import { parseMediaType } from "./media_type.ts";

/** No parameters, or just the usual one. */
const PLAINLY_UTF8 = /^[^;]*(?:; ?charset=utf-8)?$/i;

let utf8: TextDecoder | undefined;

/**
 * Decodes a body. A byte-order mark wins over the `charset` in `contentType`, and that over UTF-8. Invalid bytes become
 * U+FFFD, as in browsers. Under an unknown charset only valid UTF-8 passes.
 */
export function decodeText(bytes: Uint8Array, contentType: string | undefined, fault: Fault): string {
  // This decoder drops UTF-8's mark by itself; those of UTF-16 start with 0xFE or 0xFF.
  if (bytes[0] < 0xfe && (contentType === undefined || PLAINLY_UTF8.test(contentType))) {
    return (utf8 ??= new TextDecoder()).decode(bytes);
  }
  const { encoding, content } = chooseEncoding(bytes, charsetOf(contentType));
  return encoding?.decode(content) ?? decodeExactly(bytes, charsetOf(contentType), "the body", fault);
}

/** Like `decodeText`, but for data to be kept: invalid bytes are a fault, whose message names `subject`. */
export function decodeExactly(bytes: Uint8Array, charset: string | undefined, subject: string, fault: Fault): string {
  const { encoding, content } = chooseEncoding(bytes, charset);
  const text = decodeIfValid(content, encoding ?? findEncoding("utf-8")!);
  if (text !== undefined) return text;
  if (encoding === undefined) {
    const label = show(charset);
    throw fault(415, "UNKNOWN_CHARSET", `Cannot read ${subject}: its charset ${label} is unknown, and it is not UTF-8`);
  }
  const advice = charset === undefined && content === bytes ? "; send UTF-8, or declare the charset" : "";
  throw fault(400, "BAD_TEXT", `Cannot read ${subject}: it is not valid ${encoding.name}${advice}`);
}

/** The `charset` parameter of a `Content-Type`, if it has one. */
export function charsetOf(contentType: string | undefined): string | undefined {
  const label = contentType === undefined ? undefined : parseMediaType(contentType).parameters.get("charset");
  // A comma is left by a field that was sent twice, and single quotes by careless servers.
  return label?.split(",", 1)[0].replaceAll("'", "") || undefined;
}

/** The name of the encoding whose byte-order mark starts `bytes`, if any. */
export function markedCharset(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return "utf-8";
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  return undefined;
}

function chooseEncoding(bytes: Uint8Array, charset = "utf-8"): { encoding: Encoding | undefined; content: Uint8Array } {
  const marked = markedCharset(bytes);
  if (marked === undefined) return { encoding: findEncoding(charset), content: bytes };
  return { encoding: findEncoding(marked), content: bytes.subarray(marked === "utf-8" ? 3 : 2) };
}

function decodeIfValid(bytes: Uint8Array, encoding: Encoding): string | undefined {
  const text = encoding.decode(bytes);
  if (!text.includes("\ufffd")) return text;
  // Only the encodings that cover all of Unicode can spell U+FFFD itself.
  if (!/^(utf-|gb18030)/.test(encoding.name)) return undefined;
  try {
    new TextDecoder(encoding.name, { fatal: true }).decode(bytes);
    return text;
  } catch {
    return undefined;
  }
}
