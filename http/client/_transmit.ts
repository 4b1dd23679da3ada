import { Link } from "../http1/client_session.ts";
import { Exchange } from "./_attempt.ts";
import type { Pool } from "./_pool.ts";
import { requestFields, requestTarget } from "./_request_head.ts";
import { routeOf } from "./_route.ts";
import type { Send } from "./call.ts";

/** RFC 9110, section 9.2.2. */
export const IDEMPOTENT_METHODS: readonly string[] = ["GET", "HEAD", "PUT", "DELETE", "OPTIONS", "TRACE"];

/** Sends one request. A pooled connection may have died unnoticed; what is safe to repeat then gets a new one. */
export function transmit(pool: Pool): Send {
  return async (call) => {
    const route = routeOf(call);
    const fields = requestFields(call, route);
    for (let isRetry = false;;) {
      call.signal?.throwIfAborted();
      const acquired = pool.groupFor(route).acquire(call, isRetry);
      const link = acquired instanceof Link ? acquired : await acquired;
      if (link.channel.closed) {
        if (link.lost) continue; // Nothing was sent, so this is no retry.
        throw link.channel.failure;
      }
      const wasReused = link.reused;
      const exchange = new Exchange(link, call);
      try {
        return await exchange.start(requestTarget(call, route), fields);
      } catch (error) {
        const isRepeatable = IDEMPOTENT_METHODS.includes(call.method) && call.payload?.replayable !== false;
        if (!(wasReused && exchange.diedSilently && isRepeatable)) throw error;
        isRetry = true;
      }
    }
  };
}
