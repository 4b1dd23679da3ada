// What a call puts on the wire ahead of its body.
import { ValueError } from "../../errors.ts";
import { authorityOf } from "../../internal/authority.ts";
import { parseContentLength } from "../message/body_length.ts";
import { flatFields, HeaderFields } from "../message/fields.ts";
import type { Route } from "./_route.ts";
import { type Call, decides } from "./call.ts";
import type { Payload } from "./payload.ts";
import { acceptedCodings } from "./settings.ts";

/** RFC 9112, section 3.2. */
export function requestTarget({ method, location, target }: Call, { forwarded }: Pick<Route, "forwarded">): string {
  if (target === "*" && forwarded) return location.origin.href;
  if (target !== undefined) return forwarded && target[0] === "/" ? location.origin.href + target : target;
  if (method === "CONNECT") return authorityOf(location.origin);
  return forwarded ? location.href : location.path;
}

/** The caller's fields, with the client's own where the caller had no say. With no `route`, none for a proxy. */
export function requestFields(call: Call, route: Route | undefined): HeaderFields {
  const { settings, payload } = call;
  const fields = new HeaderFields();
  const flat = flatFields(fields);
  // Nothing of the client's goes ahead of Host (RFC 9110, section 7.2), so with the caller's it comes last.
  const hasOwnHost = call.fields.has("host");
  if (hasOwnHost) flat.push(...flatFields(call.fields));
  else if (!call.omitted?.has("host")) flat.push("Host", call.location.origin.host);
  if (settings.userAgent !== "" && !decides(call, "user-agent")) flat.push("User-Agent", settings.userAgent);
  // A range of a compressed body cannot be decoded.
  if (settings.decompress && !decides(call, "accept-encoding") && !call.fields.has("range")) {
    flat.push("Accept-Encoding", acceptedCodings(settings));
  }
  if (!hasOwnHost) { for (const item of flatFields(call.fields)) flat.push(item); }
  if (settings.proxy !== undefined && route !== undefined) {
    fields.set("Proxy-Authorization", route.forwarded ? route.proxyAuthorization : null);
  }
  if (payload !== undefined) describePayload(fields, call, payload);
  return fields;
}

function describePayload(fields: HeaderFields, call: Call, { contentType, length }: Payload): void {
  if (contentType !== undefined) {
    const given = fields.get("content-type");
    const boundary = /^multipart\/.*(; boundary=.+)/.exec(contentType)?.[1];
    if (!decides(call, "content-type")) fields.add("Content-Type", contentType);
    else if (boundary !== undefined && given !== undefined && /^multipart\/(?!.*boundary=)/i.test(given)) {
      fields.set("Content-Type", given + boundary); // The caller cannot know it, and the body is useless without.
    }
  }
  if (fields.has("transfer-encoding")) return;
  const declared = fields.get("content-length");
  const needsChunks = declared === undefined && (length === undefined || decides(call, "content-length"));
  if (needsChunks && call.omitted?.has("transfer-encoding")) {
    throw new ValueError("BAD_BODY", "Cannot send a body with neither Content-Length nor Transfer-Encoding");
  }
  if (length === undefined) return;
  if (declared === undefined) {
    if (needsChunks) flatFields(fields).push("Transfer-Encoding", "chunked");
    else if (length > 0) flatFields(fields).push("Content-Length", String(length));
  } else if (parseContentLength(declared) !== length) {
    const message = `Cannot send a body of ${length} bytes with Content-Length ${declared}`;
    throw new ValueError("CONTENT_LENGTH_MISMATCH", message);
  }
}
