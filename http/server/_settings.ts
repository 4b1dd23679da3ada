import { ValueError } from "../../errors.ts";
import { badOption, checkCount, checkFlag, withDefaults } from "../../internal/checks.ts";
import { checkDuration } from "../../internal/clock.ts";
import { captureContext, type Context } from "../../internal/host/context.ts";
import { show } from "../../internal/show.ts";
import type { ServerRequest } from "../exchange/server_request.ts";
import { type Limits, resolveLimits } from "../message/limits.ts";
import type { Handler, ServeOptions, ServerTimeouts } from "./options.ts";

/** What all the connections of one server share. */
export interface ServerSettings {
  readonly handler: Handler;
  /** That of the call to `serve`. Every callback of the program's starts in it. */
  readonly context: Context;
  readonly http2: { readonly maxStreams: number } | undefined;
  readonly limits: Limits;
  readonly timeouts: Readonly<Required<ServerTimeouts>>;
  /** Never throws. */
  report(error: unknown, request: ServerRequest | undefined, isPeersFault: boolean): void;
}

const DEFAULT_TIMEOUTS = { header: 30_000, body: 60_000, write: 60_000, keepAlive: 75_000 };
const DEFAULT_HTTP2 = { maxStreams: 100 };

export function resolveSettings(
  { limits, timeouts, http2, onError }: Omit<ServeOptions, "tls">,
  handler: Handler,
): ServerSettings {
  if (typeof handler !== "function") {
    throw new ValueError(
      "BAD_HANDLER",
      `Cannot serve with ${show(handler)}: expected serve(options, (req, res) => ...)`,
    );
  }
  if (onError !== undefined && typeof onError !== "function") throw badOption("onError", onError, "a function");
  const context = captureContext();
  return {
    handler,
    context,
    http2: resolveHttp2(http2),
    limits: resolveLimits(limits),
    timeouts: withDefaults("timeouts", DEFAULT_TIMEOUTS, timeouts, checkDuration),
    report(error, request, isPeersFault) {
      if (onError !== undefined) {
        new Promise((resolve) => resolve(context.run(() => onError(error, request)))).catch(console.error);
      } else if (!isPeersFault) console.error(error);
    },
  };
}

function resolveHttp2(option: ServeOptions["http2"]): ServerSettings["http2"] {
  if (typeof option === "object") {
    return withDefaults("http2", DEFAULT_HTTP2, option, (name, count) => checkCount(name, count, 1));
  }
  return checkFlag("http2", option) ? DEFAULT_HTTP2 : undefined;
}
