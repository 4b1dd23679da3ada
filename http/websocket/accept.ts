import { HttpError } from "../../errors.ts";
import { badOption } from "../../internal/checks.ts";
import { show } from "../../internal/show.ts";
import type { ServerRequest } from "../exchange/server_request.ts";
import { messageOf, type ServerResponse } from "../exchange/writer.ts";
import { type FieldsInit, HeaderFields } from "../message/fields.ts";
import { parseUrl } from "../message/url.ts";
import { Connection } from "./_connection.ts";
import { acceptOffer } from "./_extensions.ts";
import { GOING_AWAY, INTERNAL_ERROR } from "./_frame.ts";
import { checkRequest, chooseProtocol, extraFields, proofOf, responseFields, VERSION } from "./_handshake.ts";
import { Session } from "./_session.ts";
import { resolveSettings } from "./_settings.ts";
import type { WebSocketConnection, WebSocketOptions } from "./types.ts";

/** Settings of `acceptWebSocket`. */
export interface AcceptWebSocketOptions extends WebSocketOptions {
  /**
   * Whose pages may connect: origins such as `"https://example.com"`, or a function that gives `true` for the
   * request's `Origin`. Others get 403, as does a request with no `Origin` unless a function lets it in.
   * By default any site's page may connect, and the browser sends the user's cookies along.
   */
  origin?: string | readonly string[] | ((origin: string | undefined) => boolean | Promise<boolean>);
  /** More fields for the 101 response, such as `Set-Cookie`. */
  headers?: FieldsInit;
}

/**
 * Answers a WebSocket handshake. The WebSocket may outlive the handler; it closes with 1011 if the handler throws, and
 * with 1001 when the server closes.
 *
 * @throws {HttpError} After answering 400 or 426 to a bad handshake, or 403 to an origin that is not allowed.
 * @example
 * ```ts
 * import assert from "node:assert/strict";
 * import { acceptWebSocket, connectWebSocket, serve } from "netkit";
 *
 * const server = await serve({ port: 0 }, async (req, res) => {
 *   const ws = await acceptWebSocket(req, res);
 *   for await (const message of ws) await ws.send(message);
 * });
 * const ws = await connectWebSocket(server.url);
 * await server.close();
 * assert.equal((await ws.closed).code, 1001);
 * ```
 */
export async function acceptWebSocket(
  req: ServerRequest,
  res: ServerResponse,
  options: AcceptWebSocketOptions = {},
): Promise<WebSocketConnection> {
  const settings = resolveSettings(options);
  const extras = extraFields(options.headers);
  const allows = originCheck(options.origin);
  let key;
  try {
    key = checkRequest(req);
  } catch (error) {
    throw refuse(res, error as HttpError);
  }
  const origin = req.fields.get("origin");
  if (await allows(origin) !== true) {
    const message = `Cannot accept a WebSocket ${origin === undefined ? "with no Origin" : `from ${show(origin)}`}`;
    throw refuse(res, new HttpError(403, message, { code: "BAD_ORIGIN" }));
  }

  const protocol = chooseProtocol(req.fields, settings.protocols);
  const agreement = settings.compress && acceptOffer(req.fields.get("sec-websocket-extensions"), settings.compress);
  const socket = await res.upgrade(101, [...responseFields(await proofOf(key), protocol, agreement), ...extras]);
  const { observer } = messageOf(res);
  const session = new Session(socket, "server", settings, agreement, (error) => observer?.blamePeer(error));
  observer?.setFarewell((why) => {
    session.close({ code: why === "shutdown" ? GOING_AWAY : INTERNAL_ERROR, reason: "" }, "server");
  });
  return new Connection(session, protocol);
}

function originCheck(allowed: AcceptWebSocketOptions["origin"]): (origin: string | undefined) => unknown {
  if (allowed === undefined) return () => true;
  if (typeof allowed === "function") return allowed;
  const origins = [allowed].flat().map(serializeOrigin);
  return (origin) => origin !== undefined && origins.includes(origin.toLowerCase());
}

/** Writes an origin as browsers send it (RFC 6454, section 6.2). `URL.origin` knows only the web's own schemes. */
function serializeOrigin(origin: string): string {
  if (origin === "null") return origin;
  const url = parseUrl(origin);
  if (url?.host && !url.host.includes("*") && url.pathname.length <= 1) {
    return `${url.protocol}//${url.host}`.toLowerCase();
  }
  throw badOption("origin", origin, 'an origin such as "https://example.com", a list of them, or a function');
}

/**
 * Answers at once, so that the fields go out even if the handler catches the error. The refusal takes the place of a
 * header that the handler has set; one that has gone out is beyond recall.
 */
function refuse(res: ServerResponse, error: HttpError): HttpError {
  const message = messageOf(res);
  if (message.begun || message.ended) return error;
  // RFC 9110, section 15.5.22, and RFC 6455, section 4.4
  const wanted = { Upgrade: "websocket", Connection: "Upgrade", "Sec-WebSocket-Version": VERSION };
  const fields = message.resetForError(error.status === 426 ? new HeaderFields(wanted) : undefined);
  res.writeHead(error.status, fields).end(error.message);
  return error;
}
