import { HttpRequestError, ValueError } from "../../errors.ts";
import { refuseForeignOptions } from "../../internal/checks.ts";
import { ignore } from "../../internal/promises.ts";
import { show } from "../../internal/show.ts";
import { sharedClient } from "../client/one_shot.ts";
import type { ClientOptions } from "../client/options.ts";
import { FOREIGN_CLIENT_OPTIONS } from "../client/settings.ts";
import { showUrl } from "../message/url.ts";
import { Connection } from "./_connection.ts";
import { checkResponse, extraFields, newKey, proofOf, requestFields } from "./_handshake.ts";
import { Session } from "./_session.ts";
import { resolveSettings } from "./_settings.ts";
import type { WebSocketConnection, WebSocketOptions } from "./types.ts";

/** The HTTP client's options that make sense for a handshake. */
const PASSED_ON = [
  "userAgent",
  "timeout",
  "connectTimeout",
  "proxy",
  "tls",
  "cookies",
  "login",
  "retry",
  "onRequest",
  "onResponse",
  "limits",
  "lookup",
  "localAddress",
  "socketPath",
  "transport",
] as const;

/** Settings of `connectWebSocket`. Those that it shares with the HTTP client apply to the handshake. */
export interface ConnectWebSocketOptions extends
  WebSocketOptions,
  Omit<
    ClientOptions,
    "maxRedirects" | "decompress" | "codings" | "lenient" | "http2" | "maxConnections" | "onProgressChanged"
  > {
  /** Aborts the attempt, which then rejects with the signal's reason. It has no effect once the WebSocket is open. */
  signal?: AbortSignal | null;
}

/**
 * Opens a WebSocket to a `ws:`, `wss:`, `http:` or `https:` URL. Redirects are not followed.
 *
 * @throws {HttpRequestError} With its `status`, if the server answers anything but 101.
 * @throws {ProtocolError} `BAD_HANDSHAKE` if its 101 is not a WebSocket's.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { acceptWebSocket, connectWebSocket, serve } from "netkit";
 *
 * const server = await serve({ port: 0 }, async (req, res) => {
 *   const ws = await acceptWebSocket(req, res);
 *   await ws.send(`Hello, ${req.fields.get("x-name")}`);
 *   await ws.close();
 * });
 * const ws = await connectWebSocket(`ws://127.0.0.1:${server.port}`, { headers: { "X-Name": "Ada" } });
 * for await (const message of ws) assert.equal(message, "Hello, Ada");
 * await server.close();
 * ```
 */
export async function connectWebSocket(
  url: string | URL,
  options: ConnectWebSocketOptions = {},
): Promise<WebSocketConnection> {
  const httpUrl = toHttpUrl(url);
  const shownUrl = showUrl(String(url));
  const settings = resolveSettings(options);
  refuseForeignOptions(options, FOREIGN_CLIENT_OPTIONS);
  const { signal } = options;
  const passedOn: ClientOptions = Object.fromEntries(PASSED_ON.map((name) => [name, options[name]]));
  const key = newKey();
  const headers = [...requestFields(key, settings), ...extraFields(options.headers)];
  const own = { headers, signal, maxRedirects: 0, decompress: false };
  const proof = await proofOf(key);
  const response = await sharedClient().get(httpUrl, { ...passedOn, ...own });
  try {
    signal?.throwIfAborted();
    const { status, reason, fields } = response;
    if (status !== 101) {
      const message = `Cannot open a WebSocket to ${shownUrl}: the server answered ${status} ${reason}`.trimEnd();
      throw new HttpRequestError("ERROR_STATUS", message, { status });
    }
    const { protocol, agreement } = checkResponse(fields, proof, settings, shownUrl);
    return new Connection(new Session(response.upgrade(), "client", settings, agreement, ignore), protocol);
  } catch (error) {
    response.close();
    throw error;
  }
}

function toHttpUrl(url: string | URL): string {
  const text = typeof url === "string" || url instanceof URL ? String(url).trim() : undefined;
  if (text !== undefined && /^(?:ws|http)s?:/i.test(text)) return text.replace(/^ws/i, "http");
  const shown = text === undefined ? show(url) : showUrl(text);
  throw new ValueError(
    "BAD_URL",
    `Cannot open a WebSocket to ${shown}: expected a URL that starts with ws:// or wss://`,
  );
}
