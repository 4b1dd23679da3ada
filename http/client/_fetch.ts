// The standard fetch, on top of a client's calls.
import { HttpRequestError, ProtocolError, ValueError } from "../../errors.ts";
import { badOption } from "../../internal/checks.ts";
import { ignore } from "../../internal/promises.ts";
import { show } from "../../internal/show.ts";
import type { ClientResponse } from "../exchange/reader.ts";
import { knownSoon } from "../exchange/web_body.ts";
import { hasNoBody } from "../http1/framing.ts";
import { type FieldsInit, HeaderFields } from "../message/fields.ts";
import { isRedirect, wasRedirected } from "./_redirect.ts";
import { type Call, decides, type Send } from "./call.ts";
import type { RequestBody, RequestOptions } from "./options.ts";

type Prepare = (url: string | URL, options: RequestOptions) => Call;

/** On Node a request's signal stops following the one it was given once the request has been collected. */
const requestsBySignal = /* @__PURE__ */ new WeakMap<AbortSignal, Request>();

export async function fetchWith(
  prepare: Prepare,
  send: Send,
  input: string | URL | Request,
  init: RequestInit | undefined,
): Promise<Response> {
  const request = typeof input === "object" && input !== null && "url" in input ? input : undefined;
  const redirect = init?.redirect ?? request?.redirect ?? "follow";
  if (redirect !== "follow" && redirect !== "manual" && redirect !== "error") {
    throw badOption("redirect", redirect, "follow, manual or error");
  }
  if (init?.integrity ?? request?.integrity) {
    throw new ValueError("UNSUPPORTED_OPTION", "Cannot check integrity: hash the body once it has been read");
  }
  if (request !== undefined) requestsBySignal.set(request.signal, request);
  const given = init?.method ?? request?.method ?? "GET";
  const method = /^(delete|get|head|options|post|put)$/i.test(given) ? given.toUpperCase() : given;
  // Some typings of fetch allow more kinds of body, which `prepare` refuses.
  const body = init?.body as RequestBody | null | undefined ?? await bodyOfRequest(request);
  if (body !== null && (method === "GET" || method === "HEAD")) {
    throw new ValueError("BAD_BODY", `Cannot fetch with a body and the method ${method}`);
  }
  const call = prepare(request?.url ?? input as string | URL, {
    method,
    body,
    headers: init?.headers as FieldsInit | undefined ?? request?.headers,
    signal: init?.signal === undefined ? request?.signal : init.signal,
    cookies: (init?.credentials ?? request?.credentials) === "omit" ? null : undefined,
    maxRedirects: redirect === "follow" ? undefined : 0,
  });
  if (typeof body === "string" && !decides(call, "content-type")) {
    call.fields.add("Content-Type", "text/plain;charset=UTF-8");
  }
  const response = await send(call).catch((error) => {
    // The standard takes a stream over, so its caller does not expect to have to cancel it.
    if (call.payload?.replayable === false && !call.payload.opened && body instanceof ReadableStream) {
      body.cancel(error).catch(ignore);
    }
    throw error;
  });
  try {
    if (redirect === "error" && isRedirect(response)) {
      const message = `Cannot follow the redirect from ${show(response.url)}: redirect is set to "error"`;
      throw new HttpRequestError("UNWANTED_REDIRECT", message, { status: response.status });
    }
    return withUrl(toResponse(response, method), response.url, wasRedirected(response));
  } catch (error) {
    response.close();
    throw error;
  }
}

function bodyOfRequest(request: Request | undefined): Promise<Uint8Array | ReadableStream<Uint8Array>> | null {
  if (request?.bodyUsed) throw new ValueError("BAD_BODY", "Cannot fetch with a Request whose body has been read");
  return request?.body ? knownSoon(request.body) : null;
}

function toResponse(response: ClientResponse, method: string): Response {
  const { status } = response;
  if (status < 200 || status > 599) {
    throw new ProtocolError("BAD_STATUS", `Cannot make a Response with status ${status}: use request() for that`);
  }
  const fields = new HeaderFields(response.fields);
  if (response.decoded) fields.set("Content-Encoding", null).set("Content-Length", null);
  const isEmpty = hasNoBody(status, method) || status === 205;
  if (isEmpty) response.close();
  const statusText = response.reason.replace(/[^\t -~\x80-\xff]/g, " ");
  return new Response(isEmpty ? null : response.bodyStream, { status, statusText, headers: [...fields] });
}

/** The constructor has no way to set these. */
function withUrl(response: Response, url: string, redirected: boolean): Response {
  return Object.defineProperties(response, {
    url: { value: url },
    redirected: { value: redirected },
    clone: { value: () => withUrl(Response.prototype.clone.call(response), url, redirected) },
  });
}
