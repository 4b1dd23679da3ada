// What compression reads from a response's head, and what it changes there.
import type { Encoding } from "../../../internal/host/compress.ts";
import { acceptedCodings } from "../../message/accept_encoding.ts";
import type { ResponseHead } from "../../message/carrier.ts";
import type { HeaderFields } from "../../message/fields.ts";
import { parseMediaType } from "../../message/media_type.ts";
import { listHas } from "../../message/syntax.ts";
import type { Settings } from "./_settings.ts";

/** With any of these the body is encoded already, or its exact bytes have been vouched for. */
const SETTLED_BY = ["content-encoding", "content-digest", "repr-digest", "digest", "content-md5"];

/** Gives the coding that the body is to have, if any. Adds `Vary` wherever another request could get another one. */
export function negotiate(
  asked: HeaderFields,
  { status, length }: ResponseHead,
  fields: HeaderFields,
  settings: Settings,
): Encoding | undefined {
  if (status === 204 || status === 205 || listHas(fields.get("cache-control"), "no-transform")) return undefined;
  if (SETTLED_BY.some((name) => fields.has(name))) return undefined;
  const type = fields.get("content-type");
  if (type === undefined ? status !== 304 : !settings.isCompressible(parseMediaType(type).type)) return undefined;

  const vary = fields.get("vary");
  if (!listHas(vary, "accept-encoding") && !listHas(vary, "*")) {
    fields.set("Vary", vary ? `${vary}, Accept-Encoding` : "Accept-Encoding");
  }
  if (status === 304) {
    // It repeats the tag that the client holds (RFC 9110, section 15.4.5), which is weak if that body was compressed.
    if (asked.get("if-none-match")?.includes(`W/${fields.get("etag")}`)) weakenTag(fields);
    return undefined;
  }
  if (status === 206 || fields.has("content-range") || length === 0) return undefined;
  if (length !== undefined && length < settings.minSize) return undefined;
  return acceptedCodings(asked.get("accept-encoding"), settings.codings).at(0);
}

/** The head of the same body in `coding`, where it has `length` bytes if that is known. */
export function encodedHead(head: ResponseHead, fields: HeaderFields, coding: Encoding, length?: number): ResponseHead {
  fields.delete("content-length");
  fields.delete("accept-ranges"); // A range would be of the plain bytes, which this client does not have.
  fields.add("Content-Encoding", coding);
  weakenTag(fields);
  return { ...head, fields, length, addsLength: length !== undefined };
}

/** A strong tag promises the same bytes (RFC 9110, section 8.8.1). */
function weakenTag(fields: HeaderFields): void {
  const tag = fields.get("etag");
  if (tag !== undefined && !tag.startsWith("W/")) fields.set("ETag", `W/${tag}`);
}
