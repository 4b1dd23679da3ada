// WebSocket peers for tests. The raw ones share no code with netkit's codec; their payloads are byte strings.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { acceptWebSocket, connectWebSocket, serve } from "../../mod.ts";
import { deferred, dial, scriptedServer } from "./wire.ts";

export const [MORE, TEXT, BINARY, CLOSE, PING, PONG, FIN] = [0, 1, 2, 8, 9, 10, 0x80];

/** A number as `size` bytes, highest first. */
export const bytesOf = (value, size) =>
  Buffer.from(value.toString(16).padStart(size * 2, "0"), "hex").toString("latin1");
export const utf8 = (text) => Buffer.from(text).toString("latin1");

function xor(payload, key) {
  if (key === "") return payload;
  return Buffer.from(Buffer.from(payload, "latin1").map((byte, i) => byte ^ key.charCodeAt(i & 3))).toString("latin1");
}

/** A frame that starts with the byte `first`. A `key` of `""` leaves it unmasked, as a server's is. */
export function frame(first, payload = "", key = "\x9a\x05\xf1\x6c") {
  const size = payload.length;
  const [short, long] = size < 126 ? [size, ""] : size < 65536 ? [126, bytesOf(size, 2)] : [127, bytesOf(size, 8)];
  return String.fromCharCode(first, short | (key ? 0x80 : 0)) + long + key + xor(payload, key);
}

export const closeFrame = (code, reason = "", key = undefined) => frame(FIN | CLOSE, bytesOf(code, 2) + reason, key);

/** Takes a frame from a `Wire`: `{ first, key, payload }`, and `code` if it is a close frame that has one. */
export async function readFrame(wire) {
  const number = (text) => [...text].reduce((sum, byte) => sum * 256 + byte.charCodeAt(0), 0);
  const first = number(await wire.take(1));
  const second = number(await wire.take(1));
  const short = second & 0x7f;
  const size = short < 126 ? short : number(await wire.take(short === 126 ? 2 : 8));
  const key = await wire.take(second & 0x80 ? 4 : 0);
  const payload = xor(await wire.take(size), key);
  return { first, key, payload, code: first === (FIN | CLOSE) && size > 0 ? number(payload.slice(0, 2)) : undefined };
}

const lines = (fields) =>
  Object.entries(fields).map(([name, value]) => value === null ? "" : `${name}: ${value}\r\n`).join("") + "\r\n";

/** A client's handshake. `changes` replace its fields, and `null` leaves one out. */
export function handshake(changes = {}, line = "GET / HTTP/1.1") {
  const key = { "Sec-WebSocket-Key": btoa("sixteen bytes..!"), "Sec-WebSocket-Version": 13 };
  return `${line}\r\n${lines({ Host: "h", Upgrade: "websocket", Connection: "Upgrade", ...key, ...changes })}`;
}

/** A server's answer to the header `request`, with `changes` as for `handshake`. */
export function acceptance(request, changes = {}) {
  const keyed = `${request.get("sec-websocket-key")}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
  const proof = { "Sec-WebSocket-Accept": createHash("sha1").update(keyed).digest("base64") };
  return `HTTP/1.1 101 OK\r\n${lines({ Upgrade: "websocket", Connection: "Upgrade", ...proof, ...changes })}`;
}

export const next = async (ws) => (await ws[Symbol.asyncIterator]().next()).value;

/** Iterates to the end, and gives `{ messages, error }`. */
export async function collect(ws) {
  const messages = [];
  try {
    for await (const message of ws) messages.push(message);
  } catch (error) {
    return { messages, error };
  }
  return { messages, error: undefined };
}

export async function echo(ws) {
  for await (const message of ws) await ws.send(message);
}

/** Runs `use(ws, req)` for each WebSocket until the test `t` ends. `options` go to `acceptWebSocket`. */
export async function webSocketServer(t, use = echo, options = {}, serveOptions = {}) {
  const handler = async (req, res) => await use(await acceptWebSocket(req, res, options), req);
  const server = await serve({ port: 0, ...serveOptions }, handler);
  t.after(() => server.close({ timeout: 0 }));
  return server;
}

/** A `Wire` on which the handshake with `server` is done. */
export async function rawClient(t, server, transport = undefined, changes = {}) {
  const wire = await dial(t, server, { transport });
  await wire.send(handshake(changes));
  const { status } = await wire.head();
  if (status !== 101) throw new Error(`The handshake was answered with ${status}`);
  return wire;
}

/**
 * Netkit's WebSocket in `role`, and a raw peer: `{ ws, wire, key }`, where `key` is what the peer must mask with.
 * `changes` go into the peer's half of the handshake.
 */
export async function facingRawPeer(t, role, options = {}, transport = undefined, changes = {}) {
  const other = deferred();
  if (role === "server") {
    const server = await webSocketServer(t, other.resolve, options, { transport });
    return { wire: await rawClient(t, server, transport, changes), ws: await other.promise, key: "\x01\x80\xff\x37" };
  }
  const server = await scriptedServer(t, async (wire) => {
    await wire.send(acceptance(await wire.head(), changes));
    other.resolve(wire);
  }, { transport });
  return { ws: await connectWebSocket(server.url, { ...options, transport }), wire: await other.promise, key: "" };
}
