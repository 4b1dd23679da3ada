// The opening handshake (RFC 6455, section 4): what each side sends, and what it demands of the other.
import { HttpError, ProtocolError, ValueError } from "../../errors.ts";
import { decodeLatin1, encodeLatin1 } from "../../internal/host/text.ts";
import { show } from "../../internal/show.ts";
import { type FieldsInit, type FieldValue, forEachField, HeaderFields } from "../message/fields.ts";
import type { RequestHeader } from "../message/header.ts";
import { listHas, sliceTrimmed } from "../message/syntax.ts";

export const VERSION = "13";
const KEY_SUFFIX = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";
/** 16 bytes in base64. */
const KEY = /^[A-Za-z\d+/]{22}==$/;
const OWN_FIELD = /^(?:upgrade|connection|content-length|transfer-encoding|sec-websocket-.*)$/i;

export type FieldList = [name: string, value: FieldValue][];

/** Checks the `headers` option. It stays a list, since to the client a `null` value means something. */
export function extraFields(headers: FieldsInit | undefined): FieldList {
  const list: FieldList = [];
  if (headers !== undefined && headers !== null) forEachField(headers, (to, ...field) => to.push(field), list);
  for (const [name] of new HeaderFields(list)) {
    if (!OWN_FIELD.test(name)) continue;
    const hint = /protocol$/i.test(name) ? "use the protocols option" : "the handshake decides it";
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

export function requestFields(key: string, protocols: readonly string[]): FieldList {
  return [
    ["Upgrade", "websocket"],
    ["Connection", "Upgrade"],
    ["Sec-WebSocket-Key", key],
    ["Sec-WebSocket-Version", VERSION],
    ["Sec-WebSocket-Protocol", protocols.join(", ") || undefined],
  ];
}

export function responseFields(proof: string, protocol: string): FieldList {
  return [
    ["Upgrade", "websocket"],
    ["Connection", "Upgrade"],
    ["Sec-WebSocket-Accept", proof],
    ["Sec-WebSocket-Protocol", protocol || undefined],
  ];
}

/** Gives the request's key, or throws the `HttpError` to answer with (section 4.2.1). */
export function checkRequest({ method, version, fields }: RequestHeader, hasBody: boolean): string {
  const refusal = (status: number, problem: string) =>
    new HttpError(status, `Cannot accept a WebSocket: ${problem}`, { code: "BAD_HANDSHAKE" });
  if (method !== "GET" || version !== "HTTP/1.1") throw refusal(400, "expected a GET request in HTTP/1.1");
  if (!listHas(fields.get("upgrade"), "websocket")) throw refusal(426, "expected Upgrade: websocket");
  if (!listHas(fields.get("connection"), "upgrade")) throw refusal(400, "expected Connection: Upgrade");
  if (fields.get("sec-websocket-version") !== VERSION) throw refusal(426, `expected Sec-WebSocket-Version: ${VERSION}`);
  const key = fields.get("sec-websocket-key") ?? "";
  if (!KEY.test(key)) throw refusal(400, "expected one Sec-WebSocket-Key, of 16 bytes in base64");
  if (hasBody) throw refusal(400, "expected a request with no body");
  return key;
}

/** The first of `supported` that the request offers, or `""`. Letter case counts. */
export function chooseProtocol(fields: HeaderFields, supported: readonly string[]): string {
  const offered = fields.get("sec-websocket-protocol")?.split(",").map((name) => sliceTrimmed(name));
  return supported.find((name) => offered?.includes(name)) ?? "";
}

/** Checks the fields of a 101 from `shownUrl`, and gives the subprotocol that they name, or `""` (section 4.1). */
export function checkResponse(
  fields: HeaderFields,
  proof: string,
  offered: readonly string[],
  shownUrl: string,
): string {
  const fault = (problem: string) =>
    new ProtocolError("BAD_HANDSHAKE", `Cannot open a WebSocket to ${shownUrl}: the server's answer ${problem}`);
  if (fields.get("upgrade")?.toLowerCase() !== "websocket") throw fault("lacks Upgrade: websocket");
  if (!listHas(fields.get("connection"), "upgrade")) throw fault("lacks Connection: Upgrade");
  if (fields.get("sec-websocket-accept") !== proof) throw fault("lacks the right Sec-WebSocket-Accept");
  const extensions = fields.get("sec-websocket-extensions");
  if (extensions) throw fault(`names the extension ${show(extensions)}, which was not offered`);
  const protocol = fields.get("sec-websocket-protocol") ?? "";
  if (protocol === "" || offered.includes(protocol)) return protocol;
  throw fault(`names the subprotocol ${show(protocol)}, which was not offered`);
}
