import { ValueError } from "../../../errors.ts";
import { checkFlag, checkObject } from "../../../internal/checks.ts";
import { show } from "../../../internal/show.ts";
import type { ServerRequest } from "../../exchange/server_request.ts";
import { isForbiddenMethod, normalizeMethod } from "../../exchange/web_method.ts";
import type { ServerResponse } from "../../exchange/writer.ts";
import { requestFault } from "../../message/fault.ts";
import type { Handler } from "../options.ts";
import { swapGlobals } from "./_globals.ts";
import { LightRequest } from "./_light_request.ts";
import { RequestBody } from "./_request_body.ts";
import { RequestUrls } from "./_request_url.ts";
import { respond } from "./_respond.ts";
import { SharedBody } from "./_shared_body.ts";
import { type RequestParts, toWebRequest } from "./_web_request.ts";
import { FetchRun } from "./fetch_run.ts";

/** The second argument of a fetch handler. In Hono it is `c.env`, so it is the type for `Bindings`. */
export type FetchContext = {
  /** netkit's own request, for its address, raw fields and trailers. */
  req: ServerRequest;
  /** netkit's own response. Once a handler has begun an answer through it, what the handler returns is not sent. */
  res: ServerResponse;
};

/** Settings of `fetchHandler`. */
export interface FetchHandlerOptions {
  /**
   * Gives the handler a stand-in for a `Request`, and has `new Response` make one, which build nothing until it is asked
   * for. That is much faster, but replaces the global `Request`, `Response` and `fetch` for the whole process.
   */
  lightweight?: boolean;
}

/**
 * Serves a standard `(Request) => Response` function, such as a Hono app's `fetch`. Bodies stream both ways, and a
 * response's stream is cancelled when the client leaves. `limits.body` bounds `request.json()` and its like, in clones
 * and copies too, but not `request.body` or `fetch(request)`.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { fetchHandler, getContent, serve } from "netkit";
 *
 * const server = await serve({ port: 0 }, fetchHandler((request) => Response.json(new URL(request.url).pathname)));
 * assert.equal(await getContent(`${server.url}/tea`), '"/tea"');
 * await server.close();
 * ```
 */
export function fetchHandler(
  fetch: (request: Request, context: FetchContext) => Response | void | Promise<Response | void>,
  options: FetchHandlerOptions = {},
): Handler {
  if (typeof fetch !== "function") {
    throw new ValueError(
      "BAD_HANDLER",
      `Cannot serve ${show(fetch)}: expected a function, as in fetchHandler(app.fetch)`,
    );
  }
  checkObject("options", options);
  const isLight = checkFlag("lightweight", options.lightweight);
  if (isLight) swapGlobals();
  const urls = new RequestUrls();
  return (req, res) => {
    const run = new FetchRun(req, res);
    const parts = partsOf(run, urls);
    let result;
    try {
      result = fetch(isLight ? new LightRequest(parts) as unknown as Request : toWebRequest(parts), { req, res });
    } catch (error) {
      fail(run, error);
    }
    if (typeof (result as Promise<unknown> | undefined)?.then !== "function") return respond(run, result);
    return Promise.resolve(result).then((response) => respond(run, response), (error) => fail(run, error));
  };
}

function partsOf(run: FetchRun, urls: RequestUrls): RequestParts {
  const { req } = run;
  const method = req.method === "GET" ? "GET" : standardMethod(req.method);
  const hasBody = method !== "GET" && method !== "HEAD" && !req.ended;
  return { run, url: urls.of(req), method, body: hasBody ? new RequestBody(new SharedBody(run)) : undefined };
}

function standardMethod(method: string): string {
  if (isForbiddenMethod(method)) {
    throw requestFault(501, "UNSUPPORTED_METHOD", `Cannot serve ${method}: a Request cannot have that method`);
  }
  return normalizeMethod(method);
}

function fail(run: FetchRun, error: unknown): never {
  run.finish()?.refuse(error);
  throw error;
}
