import { ProtocolError } from "../../errors.ts";
import { Deferred } from "../../internal/promises.ts";
import { messageOf } from "../exchange/writer.ts";
import { runOf } from "../server/fetch/fetch_run.ts";
import { INTERNAL_ERROR } from "./_frame.ts";
import { GuardedPromise } from "./_guarded_promise.ts";
import { extraFields } from "./_handshake.ts";
import { resolveSettings } from "./_settings.ts";
import { acceptWebSocket, type AcceptWebSocketOptions } from "./accept.ts";
import type { WebSocketConnection } from "./types.ts";

/** What the handshake decides, and what describes the body of a response that is not sent. */
const NOT_PASSED_ON = /^(?:upgrade|connection|transfer-encoding|sec-websocket-.*|content-(?:length|type|encoding))$/;

/** What `upgradeWebSocket` gives. */
export interface WebSocketUpgrade {
  /** For the handler to return. It has status 200, since a `Response` cannot have 101. */
  readonly response: Response;
  /**
   * Resolves after the handler has returned, so do not await it there. It rejects if no WebSocket comes of the request.
   * Neither that nor an error in a `then` callback counts as unhandled: like a handler's, such an error goes to `onError`
   * and closes the WebSocket with 1011.
   */
  readonly socket: Promise<WebSocketConnection>;
}

/**
 * Accepts a WebSocket inside a fetch handler. The handshake is answered once the handler has returned, with the fields
 * that middleware has added to `response`, unless the status that comes back is 300 or more. A bad handshake is refused
 * as by `acceptWebSocket`.
 *
 * @throws {ValueError} For a bad option, or a `Request` that `fetchHandler` did not make.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { connectWebSocket, fetchHandler, serve, upgradeWebSocket } from "netkit";
 *
 * const server = await serve({ port: 0 }, fetchHandler((request) => {
 *   const { response, socket } = upgradeWebSocket(request);
 *   socket.then((ws) => ws.close(4000, "Goodbye"));
 *   return response;
 * }));
 * const ws = await connectWebSocket(server.url);
 * assert.equal((await ws.closed).reason, "Goodbye");
 * await server.close();
 * ```
 */
export function upgradeWebSocket(request: Request, options: AcceptWebSocketOptions = {}): WebSocketUpgrade {
  const run = runOf(request);
  resolveSettings(options);
  const extras = extraFields(options.headers);
  const outcome = new Deferred<WebSocketConnection>();
  let ws: WebSocketConnection | undefined;
  const socket = new GuardedPromise<WebSocketConnection>((resolve) => resolve(outcome.promise)).guard((error) => {
    if (ws === undefined) return; // The refusal, which has had its answer.
    messageOf(run.res).observer.report(error);
    ws.close(INTERNAL_ERROR);
  });
  run.offerTakeover({
    async accept(fields) {
      const headers = [...extras, ...fields.filter(([name]) => !NOT_PASSED_ON.test(name))];
      try {
        outcome.resolve(ws = await acceptWebSocket(run.req, run.res, { ...options, headers }));
      } catch (error) {
        outcome.reject(error);
        throw error;
      }
    },
    refuse(cause) {
      const message = "Cannot accept a WebSocket: the handler failed, or gave another answer";
      outcome.reject(new ProtocolError("BAD_HANDSHAKE", message, cause === undefined ? undefined : { cause }));
    },
  });
  return { response: new Response(null), socket };
}
