// Which requests a server turns down though they parse, and how it says so.
import { show } from "../../internal/show.ts";
import type { OutgoingResponse } from "../exchange/outgoing_response.ts";
import { requestFault } from "./fault.ts";
import type { RequestHeader } from "./header.ts";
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
    : url[0] === "/" || (url === "*" && method === "OPTIONS") || ABSOLUTE_FORM.test(url);
  if (!isValid) throw requestFault(400, "BAD_TARGET", `Cannot serve ${method} for the target ${show(url)}`);
}

/** A tunnel has no default port (RFC 9110, section 9.3.6). */
function isHostAndPort(target: string): boolean {
  const colon = target.lastIndexOf(":");
  const port = Number(target.slice(colon + 1));
  return colon > 0 && HOST.test(target) && port >= 1 && port <= 65535;
}

/** Answers in the handler's place. The text may quote the request, so no browser may take it for a page. */
export function answerWithError(response: OutgoingResponse, status: number, text?: string): void {
  response.reset();
  const fields = { "Content-Type": "text/plain; charset=utf-8", "X-Content-Type-Options": "nosniff" };
  response.writeHead(status, fields, undefined);
  response.end(text ?? reasonPhrase(status), undefined);
}
