import { ValueError } from "../../../errors.ts";
import { show } from "../../../internal/show.ts";
import { messageOf } from "../../exchange/writer.ts";
import type { Handler } from "../options.ts";
import { resolveSettings } from "./_settings.ts";
import { CompressingSink } from "./_sink.ts";
import type { CompressOptions } from "./options.ts";

/**
 * Wraps `handler` so that its responses are compressed for the clients that ask for it. Each piece of a stream goes out
 * as it is written. Left alone are responses that are small, already encoded, ranged, marked `no-transform`, or of a
 * type that does not compress.
 *
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { compress, get, serve } from "netkit";
 *
 * const teas = Array(500).fill("green");
 * const server = await serve({ port: 0 }, compress((_req, res) => res.json(teas)));
 * const response = await get(server.url);
 * assert.equal(response.fields.get("content-encoding"), "br");
 * assert.deepEqual(await response.json(), teas);
 * await server.close();
 * ```
 */
export function compress(handler: Handler, options: CompressOptions = {}): Handler {
  if (typeof handler !== "function") {
    const expected = "expected a function, as in compress(handler, options)";
    throw new ValueError("BAD_HANDLER", `Cannot compress the responses of ${show(handler)}: ${expected}`);
  }
  const settings = resolveSettings(options);
  return (req, res) => {
    messageOf(res).wrapSink((sink) => new CompressingSink(sink, req, res, settings));
    return handler(req, res);
  };
}
