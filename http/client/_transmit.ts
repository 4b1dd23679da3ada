import { nextTurn } from "../../internal/host/timers.ts";
import { Attempt } from "./_attempt.ts";
import type { Pool } from "./_pool.ts";
import { requestFields, requestTarget } from "./_request_head.ts";
import { routeOf } from "./_route.ts";
import type { Send } from "./call.ts";

/** RFC 9110, section 9.2.2. */
export const IDEMPOTENT_METHODS: readonly string[] = ["GET", "HEAD", "PUT", "DELETE", "OPTIONS", "TRACE"];

/** A connection that has idled this many ms may have closed while the event loop was blocked, or the process frozen. */
const STALE_AFTER = 5;
/** Enough for a runtime to poll its sockets and to pass an end up through TLS. */
const TURNS_TO_NOTICE = 3;

const unsentErrors = /* @__PURE__ */ new WeakSet<Error>();

/** Whether `error` ended a request that never reached a connection. */
export function neverSent(error: unknown): boolean {
  return error instanceof Error && unsentErrors.has(error);
}

function markUnsent(error: unknown): never {
  if (error instanceof Error) unsentErrors.add(error);
  throw error;
}

/** Sends one request. A pooled connection may have died unnoticed; what is safe to repeat then gets a new one. */
export function transmit(pool: Pool): Send {
  return async (call) => {
    const route = routeOf(call);
    const isRepeatable = IDEMPOTENT_METHODS.includes(call.method) && call.payload?.replayable !== false;
    for (let isRetry = false;;) {
      call.signal?.throwIfAborted();
      const fields = requestFields(call, route);
      const acquired = pool.groupFor(route).acquire(call, isRetry);
      const { session, waits } = acquired instanceof Promise ? await acquired.catch(markUnsent) : acquired;
      if (!isRepeatable && session.idled >= STALE_AFTER) {
        for (let turn = 0; turn < TURNS_TO_NOTICE; turn++) await new Promise<void>(nextTurn);
      }
      if (session.lost) continue; // Nothing was sent, so this is no retry.
      if (session.failure !== undefined) throw session.failure;
      const carrier = session.open();
      try {
        return await new Attempt(carrier, call, waits).start(requestTarget(call, route), fields);
      } catch (error) {
        if (carrier.fate !== "unanswered" || !isRepeatable) throw error;
        isRetry = true;
      }
    }
  };
}
