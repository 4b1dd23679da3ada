import { ProtocolError } from "../../errors.ts";
import { Deferred, ignore } from "../../internal/promises.ts";
import { type FieldPairs, runOf } from "../server/fetch/fetch_run.ts";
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
   * Any client can cause that, so it never counts as unhandled, nor in the promises that `then` makes from this one.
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
 *   socket.then((ws) => ws.close(4000, "Goodbye")).catch(console.error);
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
  const { promise: socket, resolve, reject } = quietlyRejected<WebSocketConnection>();
  run.offerTakeover({
    async accept(fields: FieldPairs) {
      const headers = [...extras, ...fields.filter(([name]) => !NOT_PASSED_ON.test(name))];
      try {
        resolve(await acceptWebSocket(run.req, run.res, { ...options, headers }));
      } catch (error) {
        reject(error);
        throw error;
      }
    },
    refuse(cause) {
      const message = "Cannot accept a WebSocket: the handler failed, or gave another answer";
      reject(new ProtocolError("BAD_HANDSHAKE", message, cause === undefined ? undefined : { cause }));
    },
  });
  return { response: new Response(null), socket };
}

/** A promise whose own rejection is handled all down its chains. An error that a callback throws is left as it is. */
function quietlyRejected<T>(): { promise: Promise<T>; resolve(value: T): void; reject(reason: unknown): void } {
  const { promise, resolve, reject } = new Deferred<T>();
  const then = Promise.prototype.then;
  let state: "pending" | "fulfilled" | "rejected" = "pending";
  const chained: Promise<unknown>[] = [];
  const watch = <P extends Promise<unknown>>(link: P): P => {
    if (state === "pending") chained.push(link);
    else if (state === "rejected") then.call(link, undefined, ignore);
    const value = (...callbacks: Parameters<typeof then>) => watch(then.apply(link, callbacks));
    return Object.defineProperty(link, "then", { value, configurable: true, writable: true });
  };
  return {
    promise: watch(promise),
    resolve(value) {
      state = "fulfilled";
      resolve(value);
    },
    reject(reason) {
      state = "rejected";
      for (const link of chained.splice(0)) then.call(link, undefined, ignore);
      reject(reason);
    },
  };
}
