import { ValueError } from "../../../errors.ts";
import { onAbort } from "../../../internal/abort.ts";
import { Countdown } from "../../../internal/clock.ts";
import { ignore } from "../../../internal/promises.ts";
import { show } from "../../../internal/show.ts";
import type { ServerRequest } from "../../exchange/server_request.ts";
import { knownSoon } from "../../exchange/web_body.ts";
import type { ServerResponse } from "../../exchange/writer.ts";
import type { Handler } from "../options.ts";
import { toWebRequest } from "./_web_request.ts";

/**
 * A client that has left looks like one that half-closed and still listens, until a write to it fails. A stream that
 * has nothing to write for this many ms is cancelled without that proof.
 */
const QUIET_AFTER_DEPARTURE = 300;

/**
 * Serves a standard `(Request) => Response` function, such as a Hono app's `fetch`. Bodies stream both ways, and a
 * response's stream is cancelled when the client leaves. `limits.body` bounds `request.json()` and its like, but not
 * `request.body`. The second argument holds netkit's own request, for its address, raw fields and trailers.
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
  fetch: (request: Request, context: { req: ServerRequest }) => Response | Promise<Response>,
): Handler {
  if (typeof fetch !== "function") {
    throw new ValueError(
      "BAD_HANDLER",
      `Cannot serve ${show(fetch)}: expected a function, as in fetchHandler(app.fetch)`,
    );
  }
  return async (req, res) => {
    const response = await fetch(toWebRequest(req), { req });
    if (typeof response?.status !== "number" || response.headers === undefined) {
      throw new ValueError(
        "BAD_HANDLER",
        `Cannot answer with ${show(response)}: expected the handler to return a Response`,
      );
    }
    // Bun makes up some fields from the body, and only while that is untouched.
    const fields = [...response.headers].filter(([name]) => name !== "transfer-encoding");
    res.writeHead(response.status, fields, response.statusText || undefined);
    const body = response.body === null ? undefined : await knownSoon(response.body);
    await (body instanceof ReadableStream ? pipe(body, req, res) : res.end(body));
  };
}

async function pipe(stream: ReadableStream<Uint8Array>, req: ServerRequest, res: ServerResponse): Promise<void> {
  const reader = stream.getReader();
  const { signal } = req;
  let gaveUp = false;
  let isReading = false;
  const quiet = new Countdown(() => {
    gaveUp = true;
    reader.cancel(signal.reason).catch(ignore);
  });
  const watchQuiet = () => isReading && signal.aborted ? quiet.start(QUIET_AFTER_DEPARTURE) : quiet.pause();
  const stopListening = onAbort(signal, watchQuiet);
  try {
    await res.write("");
    while (req.method !== "HEAD") {
      isReading = true;
      watchQuiet();
      const { done, value } = await reader.read();
      isReading = false;
      watchQuiet();
      if (gaveUp) throw signal.reason;
      if (done) break;
      await res.write(value);
    }
    await res.end();
  } finally {
    stopListening();
    quiet.stop();
    reader.cancel(signal.reason).catch(ignore); // Does nothing to a stream that has ended or been cancelled.
  }
}
