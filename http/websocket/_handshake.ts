// The opening handshake (RFC 6455, section 4): what each side sends, and what it demands of the other.
import { HttpError, ProtocolError, ValueError } from "../../errors.ts";
import { decodeLatin1, encodeLatin1 } from "../../internal/host/text.ts";
import { show } from "../../internal/show.ts";
import { bodyOf } from "../exchange/reader.ts";
import type { ServerRequest } from "../exchange/server_request.ts";
import { type FieldsInit, type FieldValue, forEachField, HeaderFields } from "../message/fields.ts";
import { listHas, sliceTrimmed } from "../message/syntax.ts";
import { type Agreement, makeOffer, readAnswer } from "./_extensions.ts";
import type { Settings } from "./_settings.ts";

export const VERSION = "13";
const KEY_SUFFIX = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
/** 16 bytes in base64. */
const KEY = /^[A-Za-z\d+/]{22}==$/;
const OWN_FIELD = /^(?:upgrade|connection|content-length|transfer-encoding|sec-websocket-.*)$/i;
const HINTS: Record<string, string> = {
  "sec-websocket-protocol": "use the protocols option",
  "sec-websocket-extensions": "use the compress option",
};

export type FieldList = [name: string, value: FieldValue][];

/** Checks the `headers` option. It stays a list, since to the client a `null` value means something. */
export function extraFields(headers: FieldsInit | undefined): FieldList {
  const list: FieldList = [];
  if (headers !== undefined && headers !== null) forEachField(headers, (to, ...field) => to.push(field), list);
  for (const [name] of new HeaderFields(list)) {
    if (!OWN_FIELD.test(name)) continue;
    const hint = HINTS[name.toLowerCase()] ?? "the handshake decides it";
    throw new ValueError("BAD_OPTION", `Cannot set ${name} in a WebSocket's headers: ${hint}`);
  }
  return list;
}

export function newKey(): string {
  return btoa(decodeLatin1(crypto.getRandomValues(new Uint8Array(16))));
}

/** The `Sec-WebSocket-Accept` that answers `key`. */
export async function proofOf(key: string): Promise<string> {
  return btoa(decodeLatin1(new Uint8Array(await crypto.subtle.digest("SHA-1", encodeLatin1(key + KEY_SUFFIX)))));
}

export function requestFields(key: string, { protocols, compress }: Settings): FieldList {
  return [
    ["Upgrade", "websocket"],
    ["Connection", "Upgrade"],
    ["Sec-WebSocket-Key", key],
    ["Sec-WebSocket-Version", VERSION],
    ["Sec-WebSocket-Protocol", protocols.join(", ") || undefined],
    ["Sec-WebSocket-Extensions", compress && makeOffer(compress)],
  ];
}

export function responseFields(proof: string, protocol: string, agreement: Agreement | undefined): FieldList {
  return [
    ["Upgrade", "websocket"],
    ["Connection", "Upgrade"],
    ["Sec-WebSocket-Accept", proof],
    ["Sec-WebSocket-Protocol", protocol || undefined],
    ["Sec-WebSocket-Extensions", agreement?.answer],
  ];
}

/** Gives the request's key, or throws the `HttpError` to answer with (section 4.2.1). */
export function checkRequest(req: ServerRequest): string {
  const { method, protocol, fields } = req;
  const refusal = (status: number, problem: string) =>
    new HttpError(status, `Cannot accept a WebSocket: ${problem}`, { code: "BAD_HANDSHAKE" });
  if (method !== "GET" || protocol !== "http/1.1") throw refusal(400, "expected a GET request in HTTP/1.1");
  if (!listHas(fields.get("upgrade"), "websocket")) throw refusal(426, "expected Upgrade: websocket");
  if (!listHas(fields.get("connection"), "upgrade")) throw refusal(400, "expected Connection: Upgrade");
  if (fields.get("sec-websocket-version") !== VERSION) throw refusal(426, `expected Sec-WebSocket-Version: ${VERSION}`);
  const key = fields.get("sec-websocket-key") ?? "";
  if (!KEY.test(key)) throw refusal(400, "expected one Sec-WebSocket-Key, of 16 bytes in base64");
  if (bodyOf(req).inlet.body.length !== 0) throw refusal(400, "expected a request with no body");
  return key;
}

/** The first of `supported` that the request offers, or `""`. Letter case counts. */
export function chooseProtocol(fields: HeaderFields, supported: readonly string[]): string {
  const offered = fields.get("sec-websocket-protocol")?.split(",").map((name) => sliceTrimmed(name));
  return supported.find((name) => offered?.includes(name)) ?? "";
}

/** Checks the fields of a 101 from `shownUrl`, and gives what they agree to (section 4.1). */
export function checkResponse(
  fields: HeaderFields,
  proof: string,
  offered: Settings,
  shownUrl: string,
): { protocol: string; agreement: Agreement | undefined } {
  const fault = (problem: string) =>
    new ProtocolError("BAD_HANDSHAKE", `Cannot open a WebSocket to ${shownUrl}: the server's answer ${problem}`);
  if (fields.get("upgrade")?.toLowerCase() !== "websocket") throw fault("lacks Upgrade: websocket");
  if (!listHas(fields.get("connection"), "upgrade")) throw fault("lacks Connection: Upgrade");
  if (fields.get("sec-websocket-accept") !== proof) throw fault("lacks the right Sec-WebSocket-Accept");
  const agreement = readAnswer(fields.get("sec-websocket-extensions"), offered.compress, fault);
  const protocol = fields.get("sec-websocket-protocol") ?? "";
  if (protocol === "" || offered.protocols.includes(protocol)) return { protocol, agreement };
  throw fault(`names the subprotocol ${show(protocol)}, which was not offered`);
}
