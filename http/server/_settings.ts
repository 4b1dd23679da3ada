import { ValueError } from "../../errors.ts";
import { badOption, withDefaults } from "../../internal/checks.ts";
import { checkDuration } from "../../internal/clock.ts";
import { show } from "../../internal/show.ts";
import type { ServerRequest } from "../exchange/reader.ts";
import { type Limits, resolveLimits } from "../message/limits.ts";
import type { Handler, ServeOptions, ServerTimeouts } from "./options.ts";

/** What all the connections of one server share. */
export interface ServerSettings {
  readonly handler: Handler;
  readonly limits: Limits;
  readonly timeouts: Readonly<Required<ServerTimeouts>>;
  /** Never throws. */
  report(error: unknown, request: ServerRequest | undefined, isPeersFault: boolean): void;
}

const DEFAULT_TIMEOUTS = { header: 30_000, body: 60_000, write: 60_000, keepAlive: 75_000 };

export function resolveSettings({ limits, timeouts, onError }: ServeOptions, handler: Handler): ServerSettings {
  if (typeof handler !== "function") {
    throw new ValueError(
      "BAD_HANDLER",
      `Cannot serve with ${show(handler)}: expected serve(options, (req, res) => ...)`,
    );
  }
  if (onError !== undefined && typeof onError !== "function") throw badOption("onError", onError, "a function");
  return {
    handler,
    limits: resolveLimits(limits),
    timeouts: withDefaults("timeouts", DEFAULT_TIMEOUTS, timeouts, checkDuration),
    report(error, request, isPeersFault) {
      if (onError !== undefined) new Promise((resolve) => resolve(onError(error, request))).catch(console.error);
      else if (!isPeersFault) console.error(error);
    },
  };
}
