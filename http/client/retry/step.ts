import { HttpRequestError, ReadAbortedError, TimeoutError, WriteAbortedError } from "../../../errors.ts";
import type { ClientResponse } from "../../exchange/client_response.ts";
import { parseHttpDate } from "../../message/http_date.ts";
import { neverSent } from "../_transmit.ts";
import { pause } from "../_waiting.ts";
import type { Call, Send } from "../call.ts";
import { isFromHook } from "../hooks.ts";
import type { RetryPolicy } from "./option.ts";

const FIRST_DELAY = 250;

/** What may go better next time. Told by code, so that the errors of a user's `lookup` or transport count too. */
const NETWORK_FAILURE =
  /^(E(CONN(REFUSED|RESET|ABORTED)|(HOST|NET)(UNREACH|DOWN)|TIMEDOUT|PIPE|NOTFOUND|AI_AGAIN|ADDRNOTAVAIL)|HANDSHAKE_FAILED)$/;

/** Wraps `send` so that a call with `retry` repeats a request that met a passing failure. */
export function retryFailures(send: Send, closed: () => AbortSignal): Send {
  async function sendRepeatedly(call: Call, policy: RetryPolicy): Promise<ClientResponse> {
    const isRepeatable = policy.methods.includes(call.method.toUpperCase());
    for (let retries = 0; retries < policy.limit; retries++) {
      let delay = backoff(retries, policy);
      try {
        const response = await send(call);
        if (!policy.statuses.includes(response.status) || !isRepeatable || call.payload?.isSpent) return response;
        delay = retryAfter(response) ?? delay;
        if (delay > policy.maxDelay) return response;
        response.close();
      } catch (error) {
        if (isFromHook(error) || !isPassing(error, call, policy)) throw error;
        if (call.payload?.isSpent || !(isRepeatable || neverSent(error))) throw error;
      }
      await pause(delay, [call.signal, closed()]);
    }
    return await send(call);
  }

  return (call) => call.settings.retry === undefined ? send(call) : sendRepeatedly(call, call.settings.retry);
}

/** Doubles each time. Its second half is left to chance, so that clients that failed together do not return together. */
function backoff(retries: number, { maxDelay }: RetryPolicy): number {
  return Math.min(maxDelay, FIRST_DELAY * 2 ** retries) * (1 - Math.random() / 2);
}

/** In ms (RFC 9110, section 10.2.3). A date is read by the server's own clock, which may differ from this one. */
function retryAfter({ fields }: ClientResponse): number | undefined {
  const [value = ""] = fields.getAll("retry-after");
  if (/^\d+(\.\d+)?$/.test(value)) return Number(value) * 1000;
  const date = parseHttpDate(value);
  return date === undefined ? undefined : Math.max(0, date - (parseHttpDate(fields.get("date") ?? "") ?? Date.now()));
}

function isPassing(error: unknown, call: Call, policy: RetryPolicy): boolean {
  if (error instanceof TimeoutError) return true;
  if (error instanceof ReadAbortedError || error instanceof WriteAbortedError) return error.code !== "CLIENT_CLOSED";
  if (error instanceof HttpRequestError && error.code === "PROXY_REFUSED") {
    return error.status === undefined ? isPassing(error.cause, call, policy) : policy.statuses.includes(error.status);
  }
  const { code } = Object(error);
  // A Unix socket's file is gone while its server restarts.
  return code === "ENOENT" ? call.settings.socketPath !== undefined && neverSent(error) : NETWORK_FAILURE.test(code);
}
