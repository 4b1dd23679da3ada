// Which requests a server turns down though they parse, and how it says so.
import { HttpError } from "../../errors.ts";
import { utf8Length } from "../../internal/host/text.ts";
import { show } from "../../internal/show.ts";
import type { ResponseHead, Sink } from "./carrier.ts";
import { requestFault } from "./fault.ts";
import { HeaderFields } from "./fields.ts";
import { HttpMethod, type RequestHeader } from "./header.ts";
import { reasonPhrase } from "./status.ts";

/** A host and an optional port (RFC 3986, section 3.2.2). A repeated field fails too, as it is joined with a space. */
const HOST = /^(?:[\w.~!$&'()*+,;=%-]*|\[[\w.:%~-]+\])(?::\d*)?$/;
const ABSOLUTE_FORM = /^[a-z][a-z\d+.-]*:\/\//i;

/** RFC 9112, section 3.2. */
export function checkRequest({ method, url, version, fields }: RequestHeader): void {
  const host = fields.get("host");
  if (host === undefined ? version === "HTTP/1.1" : !HOST.test(host)) {
    const found = host === undefined ? "no Host" : `Host ${show(host)}`;
    throw requestFault(400, "BAD_HOST", `Cannot serve a request with ${found}: expected one host and an optional port`);
  }
  const isValid = method === "CONNECT"
    ? isHostAndPort(url)
    : url[0] === "/" || (url === "*" && mayTargetServer(method)) || ABSOLUTE_FORM.test(url);
  if (!isValid) throw requestFault(400, "BAD_TARGET", `Cannot serve ${method} for the target ${show(url)}`);
}

/** Of the standard methods only OPTIONS may, but others, such as SSDP's M-SEARCH, have rules of their own. */
function mayTargetServer(method: string): boolean {
  return method === "OPTIONS" || !Object.values<string>(HttpMethod).includes(method);
}

/** A tunnel has no default port (RFC 9110, section 9.3.6). */
function isHostAndPort(target: string): boolean {
  const colon = target.lastIndexOf(":");
  const port = Number(target.slice(colon + 1));
  return colon > 0 && HOST.test(target) && port >= 1 && port <= 65535;
}

/** The fields of an answer that the server gives by itself. Its text may quote the request, so it must be no page. */
export function refusalFields(): HeaderFields {
  return new HeaderFields({ "Content-Type": "text/plain; charset=utf-8", "X-Content-Type-Options": "nosniff" });
}

/** Answers a request that never reaches a handler. */
export function sendRefusal(sink: Sink<ResponseHead>, error: unknown, method: string | undefined): Promise<void> {
  const { status, message } = error instanceof HttpError ? error : { status: 500, message: reasonPhrase(500) };
  const length = utf8Length(message);
  const omitsBody = method === "HEAD";
  const head = {
    status,
    reason: undefined,
    fields: refusalFields(),
    length,
    addsLength: true,
    omitsBody,
    isLast: true,
  };
  return sink.send(head, message, omitsBody ? 0 : length, true, undefined);
}
