import { HttpRequestError, ProtocolError } from "../../errors.ts";
import { show } from "../../internal/show.ts";
import type { ClientResponse } from "../exchange/client_response.ts";
import { HeaderFields } from "../message/fields.ts";
import { escapeHighBytes } from "../message/percent.ts";
import { isHttpUrl, type Location, locationOf, parseUrl, showUrl } from "../message/url.ts";
import { addCredentials, type Call, type Send } from "./call.ts";
import { notReplayable } from "./payload.ts";
import { withoutTlsIdentity } from "./tls_settings.ts";

const BODY_FIELDS = [
  "content-length",
  "content-type",
  "content-encoding",
  "content-language",
  "content-location",
  "transfer-encoding",
  "expect",
];
const ORIGIN_FIELDS = ["authorization", "cookie", "host"];

export function isRedirect({ status, fields }: ClientResponse): boolean {
  // An empty Location leads nowhere, to curl and browsers alike.
  return ((status >= 301 && status <= 303) || status === 307 || status === 308) && Boolean(fields.get("location"));
}

const redirectedResponses = /* @__PURE__ */ new WeakSet<ClientResponse>();

/** Whether a redirect led to `response`, even one back to the same URL. */
export function wasRedirected(response: ClientResponse): boolean {
  return redirectedResponses.has(response);
}

/** Wraps `send` so that it follows up to `maxRedirects` redirects. */
export function followRedirects(send: Send): Send {
  return async (call) => {
    const { maxRedirects } = call.settings;
    for (let followed = 0;; followed++) {
      const response = await send(call);
      if (followed > 0) redirectedResponses.add(response);
      if (maxRedirects === 0 || !isRedirect(response)) return response;
      response.close(); // An unread body would keep its connection.
      if (followed === maxRedirects) {
        const message = `Cannot follow more than ${maxRedirects} redirects, the last from ${show(response.url)}: ` +
          "look for a loop or raise maxRedirects";
        throw new HttpRequestError("TOO_MANY_REDIRECTS", message, { status: response.status });
      }
      call = redirected(call, response);
    }
  };
}

/** The call that a redirect asks for, by the rules of the Fetch standard. */
function redirected(call: Call, response: ClientResponse): Call {
  const { status } = response;
  const location = destination(call, response);
  const fields = new HeaderFields(call.fields);
  let { method, payload, settings } = call;
  if (status === 303 ? method !== "HEAD" : status < 303 && method === "POST") {
    method = "GET";
    payload = undefined;
    for (const name of BODY_FIELDS) fields.delete(name);
  } else if (call.payload?.isSpent) {
    throw notReplayable(`follow the ${status} redirect to ${show(location.href)}`, "request that URL directly", status);
  }
  if (location.origin.href !== call.location.origin.href) {
    for (const name of ORIGIN_FIELDS) fields.delete(name);
    if (settings.proxy === undefined) fields.delete("proxy-authorization");
    settings = { ...settings, login: undefined, socketPath: undefined, tls: withoutTlsIdentity(settings.tls) };
  }
  const next = { ...call, method, location, target: undefined, fields, payload, settings };
  addCredentials(next, location);
  return next;
}

function destination(call: Call, { status, fields }: ClientResponse): Location {
  const text = escapeHighBytes(fields.getAll("location")[0]); // Servers send raw UTF-8, or other bytes.
  const url = parseUrl(text, call.location.href);
  if (url === undefined) {
    throw new ProtocolError("BAD_REDIRECT", `Cannot follow the redirect to ${showUrl(text)}: it is not a URL`);
  }
  if (isHttpUrl(url)) return locationOf(url);
  const message = `Cannot follow the redirect to ${showUrl(text)}: only http and https are followed`;
  throw new HttpRequestError("BAD_REDIRECT", message, { status });
}
