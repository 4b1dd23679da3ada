// A fetch as one of a client's calls.
import { HttpRequestError, ProtocolError } from "../../../errors.ts";
import { takeSizedBody } from "../../../internal/host/request_body.ts";
import { ignore } from "../../../internal/promises.ts";
import { show } from "../../../internal/show.ts";
import type { ClientResponse } from "../../exchange/client_response.ts";
import { knownSoon } from "../../exchange/web_body.ts";
import { isRedirect } from "../_redirect.ts";
import { type Call, decides, type Send } from "../call.ts";
import type { RequestBody, RequestOptions } from "../options.ts";
import type { FetchArguments } from "./_arguments.ts";

export type Prepare = (url: string | URL, options: RequestOptions) => Call;

/** The body of `request`: with its size, and fit to be sent again, unless it is truly a stream. */
export async function takeBody(request: Request): Promise<RequestBody | null> {
  return await (takeSizedBody(request) ?? (request.body && knownSoon(request.body)));
}

/** Throws for whatever is wrong with the arguments. `maxRedirects` is left to the client if it is not given. */
export function prepareFetch(prepare: Prepare, args: FetchArguments, body: unknown, maxRedirects?: number): Call {
  if (args.signal?.aborted) cancelUnsent(body, args.signal.reason);
  const call = prepare(args.url, {
    method: args.method,
    // Some typings of fetch allow more kinds of body, which `prepare` refuses.
    body: body as RequestBody | null,
    headers: args.headers,
    signal: args.signal,
    cookies: args.credentials === "omit" ? null : undefined,
    maxRedirects: args.redirect === "follow" ? maxRedirects : 0,
  });
  if (typeof body === "string" && !decides(call, "content-type")) {
    call.fields.add("Content-Type", "text/plain;charset=UTF-8");
  }
  return call;
}

/** Gives an answer that can become a `Response`. */
export async function sendFetch(send: Send, call: Call, { redirect }: FetchArguments): Promise<ClientResponse> {
  const response = await send(call);
  const { status, url } = response;
  if (redirect === "error" && isRedirect(response)) {
    response.close();
    const message = `Cannot follow the redirect from ${show(url)}: redirect is set to "error"`;
    throw new HttpRequestError("UNWANTED_REDIRECT", message, { status });
  }
  if (status >= 200) return response;
  response.close();
  throw new ProtocolError("BAD_STATUS", `Cannot make a Response with status ${status}: use request() for that`);
}

/** The standard takes a stream over, so its caller does not expect to have to cancel one that was not sent. */
export function cancelUnsent(body: unknown, reason: unknown): void {
  if (body instanceof ReadableStream && !body.locked) body.cancel(reason).catch(ignore);
}
