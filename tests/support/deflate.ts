// The payloads of permessage-deflate as byte strings, made and read with node:zlib alone.
import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { facingRawPeer } from "./websocket.ts";
import { toBytes, toText } from "./wire.ts";
import zlib from "node:zlib";

export const RSV1 = 0x40;
export const FLUSH_MARK = "\x00\x00\xff\xff";
const flushed = { finishFlush: zlib.constants.Z_SYNC_FLUSH };

export const deflate = (text, options = {}) =>
  toText(zlib.deflateRawSync(toBytes(text), { ...flushed, ...options })).slice(0, -4);

/** Inflates `payloads` as one stream, so later ones may refer to earlier ones. */
export const inflate = (payloads, options = {}) =>
  toText(zlib.inflateRawSync(toBytes([payloads].flat().join(FLUSH_MARK) + FLUSH_MARK), { ...flushed, ...options }));

/** Compresses `texts` as one stream. */
export async function deflateInTurn(texts) {
  const stream = zlib.createDeflateRaw();
  const payloads = [];
  let pieces = [];
  stream.on("data", (piece) => pieces.push(piece));
  for (const text of texts) {
    stream.write(toBytes(text));
    await new Promise((resolve) => stream.flush(zlib.constants.Z_SYNC_FLUSH, resolve));
    payloads.push(toText(Buffer.concat(pieces)).slice(0, -4));
    pieces = [];
  }
  stream.destroy();
  return payloads;
}

/** A byte string that does not compress. */
export function noise(size, seed = "") {
  const block = (_, i) => createHash("sha512").update(seed + i).digest("latin1");
  return Array.from({ length: Math.ceil(size / 64) }, block).join("").slice(0, size);
}

/** As `facingRawPeer`, with compression agreed. `terms` are the parameters of the peer's offer or answer. */
export function facingDeflatingPeer(t, role, options = {}, terms = "", transport = undefined) {
  const changes = { "Sec-WebSocket-Extensions": `permessage-deflate${terms}` };
  return facingRawPeer(t, role, { compress: true, ...options }, transport, changes);
}
