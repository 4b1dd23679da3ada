import { NetkitError, ValueError } from "../../../errors.ts";
import { isHttpUrl, showUrl } from "../../message/url.ts";
import type { Call, Send } from "../call.ts";
import { AsyncHttpClient, partsOf } from "../client.ts";
import type { ClientOptions } from "../options.ts";
import { cancelUnsent, prepareFetch, sendFetch, takeBody } from "./_call.ts";
import { readDataUrl } from "./_data_url.ts";
import { checkIntegrity } from "./_integrity.ts";
import { hasNullBody, toResponse, withFacts } from "./_response.ts";
import { addStandardFields, readStandardArguments, type StandardArguments } from "./_standard_request.ts";
import { byteStreamOf, markFetched, networkError } from "./_standard_response.ts";

const STANDARD_REDIRECTS = 20;

/**
 * Makes a `fetch` that follows the standard wherever one outside a browser can, so it is the one to hand to an SDK.
 * It has the proxy, TLS, cookies and pool of the client that it is given, or of a new one with these options.
 * A network failure, also in the middle of a body, is a `TypeError` ("fetch failed") whose `cause` is netkit's error.
 *
 * @throws {ValueError} For an option that a client cannot use.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { createFetch, serve } from "netkit";
 *
 * const server = await serve({ port: 0 }, (req, res) => res.end(req.url));
 * const fetch = createFetch({ timeout: 5000 });
 * assert.equal(await (await fetch(`${server.url}/tea`)).text(), "/tea");
 * await server.close();
 * await assert.rejects(fetch(server.url), { name: "TypeError", message: "fetch failed" });
 * ```
 */
export function createFetch(
  optionsOrClient: ClientOptions | AsyncHttpClient = {},
): (input: string | URL | Request, init?: RequestInit) => Promise<Response> {
  const client = optionsOrClient instanceof AsyncHttpClient ? optionsOrClient : new AsyncHttpClient(optionsOrClient);
  return async function fetch(input, init) {
    const { prepare, send, maxRedirects = STANDARD_REDIRECTS } = partsOf(client);
    let args, body, call;
    try {
      args = readStandardArguments(input, init);
      body = args.bodyOwner ? await takeBody(args.bodyOwner) : args.body;
      if (isHttpUrl(args.url)) addStandardFields(call = prepareFetch(prepare, args, body, maxRedirects), args);
    } catch (error) {
      throw error instanceof NetkitError && error !== args?.signal?.reason ? asTypeError(error) : error;
    }
    try {
      return await (call === undefined ? fetchLocally(args) : fetchRemotely(send, call, args));
    } catch (error) {
      cancelUnsent(body, error);
      throw networkError(error, args.signal);
    }
  };
}

/** A mistake in the arguments keeps its own message, so that nobody takes it for a failure worth trying again. */
function asTypeError(cause: NetkitError): TypeError {
  return new TypeError(cause.message, { cause });
}

async function fetchRemotely(send: Send, call: Call, args: StandardArguments): Promise<Response> {
  const response = await sendFetch(send, call, args);
  const isNull = hasNullBody(response, args.method);
  if (!args.integrity) {
    return toResponse(response, isNull ? null : byteStreamOf(response, args.signal), response.fields, markFetched);
  }
  if (isNull) response.close();
  const bytes = isNull ? null : await response.readAll();
  await checkIntegrity(bytes, args.integrity);
  return toResponse(response, bytes, response.fields, markFetched);
}

async function fetchLocally({ url, method, signal, integrity }: StandardArguments): Promise<Response> {
  signal?.throwIfAborted();
  if (url.protocol !== "data:") {
    throw new ValueError("BAD_URL", `Cannot fetch ${showUrl(url.href)}: expected an http, https or data URL`);
  }
  const [href] = url.href.split("#", 1);
  const { type, bytes } = readDataUrl(href);
  const body = method === "HEAD" ? null : bytes;
  if (integrity) await checkIntegrity(body, integrity);
  const response = new Response(body, { statusText: "OK", headers: { "Content-Type": type } });
  return withFacts(response, { status: 200, url: href, redirected: false }, markFetched);
}
