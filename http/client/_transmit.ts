import { pollSockets } from "../../internal/host/timers.ts";
import { HTTP_1_1_REQUIRED_CODE } from "../http2/client_session.ts";
import { Attempt } from "./_attempt.ts";
import type { Need } from "./_claimant.ts";
import type { Pool } from "./_pool.ts";
import { requestFields, requestTarget } from "./_request_head.ts";
import { routeOf } from "./_route.ts";
import type { Send } from "./call.ts";
import { IDEMPOTENT_METHODS } from "./retry/option.ts";

/** A connection that has idled this many ms may have closed while the event loop was blocked, or the process frozen. */
const STALE_AFTER = 50;
/** How often a request that the server did not process is sent again. */
const MOST_RESENDS = 5;
const MOST_HTTP1_ORIGINS = 256;

const unsentErrors = /* @__PURE__ */ new WeakSet<Error>();

/** Whether `error` ended a request that never reached a connection, or that the server certainly did not process. */
export function neverSent(error: unknown): boolean {
  return error instanceof Error && unsentErrors.has(error);
}

function markUnsent(error: unknown): never {
  if (error instanceof Error) unsentErrors.add(error);
  throw error;
}

/**
 * Sends one request. It goes again if the server did not process it. A pooled connection may also have died unnoticed;
 * what is safe to repeat then gets a new one.
 */
export function transmit(pool: Pool): Send {
  /** The origins that have turned a whole HTTP/2 connection down. */
  const http1Origins = new Set<string>();
  return async (call) => {
    let route = routeOf(call);
    if (route.http2 && http1Origins.has(route.origin.href)) route = { ...route, http2: false };
    const isRepeatable = IDEMPOTENT_METHODS.includes(call.method) && call.payload?.replayable !== false;
    for (let isRetry = false, resends = 0;;) {
      call.signal?.throwIfAborted();
      const fields = requestFields(call, route);
      // A server that takes only so many requests a connection does take the first.
      const need: Need = resends === MOST_RESENDS ? "own" : isRetry ? "live" : "any";
      const acquired = pool.groupFor(route).acquire(call, need);
      const { session, waits } = acquired instanceof Promise ? await acquired.catch(markUnsent) : acquired;
      if (!isRepeatable && session.idled >= STALE_AFTER) await pollSockets();
      if (session.lost) continue; // Nothing was sent, so this is no retry.
      if (session.failure !== undefined) throw session.failure;
      const carrier = session.open();
      try {
        return await new Attempt(carrier, call, waits).start(requestTarget(call, route), fields);
      } catch (error) {
        if (carrier.fate === "unanswered" && isRepeatable && !isRetry) {
          isRetry = true;
          continue;
        }
        if (carrier.fate !== "unprocessed") throw error;
        if (session.needsHttp1) {
          if (http1Origins.size === MOST_HTTP1_ORIGINS) http1Origins.clear();
          http1Origins.add(route.origin.href);
        }
        if (call.payload?.isSpent) markUnsent(error);
        if (Object(error).code === HTTP_1_1_REQUIRED_CODE) route = { ...route, http2: false };
        else if (resends++ === MOST_RESENDS) markUnsent(error);
      }
    }
  };
}
