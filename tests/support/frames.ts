// An HTTP/2 peer that speaks in raw frames, as byte strings. Of netkit's HTTP/2 it uses only the HPACK decoder.
import { HpackDecoder } from "../../http/http2/hpack/decoder.ts";
import { start } from "./server.ts";
import { dial, toBytes } from "./wire.ts";

export const PREFACE = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
export const [DATA, HEADERS, PRIORITY, RST_STREAM, SETTINGS, PUSH_PROMISE, PING, GOAWAY, WINDOW_UPDATE, CONTINUATION] =
  Array(10).keys();
export const [END_STREAM, ACK, END_HEADERS, PADDED, HAS_PRIORITY] = [1, 1, 4, 8, 32];
export const ERRORS = ("NO_ERROR PROTOCOL_ERROR INTERNAL_ERROR FLOW_CONTROL_ERROR SETTINGS_TIMEOUT STREAM_CLOSED " +
  "FRAME_SIZE_ERROR REFUSED_STREAM CANCEL COMPRESSION_ERROR CONNECT_ERROR ENHANCE_YOUR_CALM INADEQUATE_SECURITY " +
  "HTTP_1_1_REQUIRED").split(" ");
const SETTING_IDS = { tableSize: 1, push: 2, maxStreams: 3, window: 4, frameSize: 5, headerSize: 6 };

export const word = (number) => String.fromCharCode(number >>> 24, number >> 16 & 255, number >> 8 & 255, number & 255);
export const numberOf = (text) => [...text].reduce((sum, byte) => sum * 256 + byte.charCodeAt(0), 0);

export const frame = (type, flags, id, payload = "") =>
  word(payload.length << 8 | type) + word(flags)[3] + word(id) + payload;
export const data = (id, payload, flags = 0) => frame(DATA, flags, id, payload);
export const reset = (id, error = "CANCEL") => frame(RST_STREAM, 0, id, word(ERRORS.indexOf(error)));
export const credit = (id, size) => frame(WINDOW_UPDATE, 0, id, word(size));
export const ping = (payload = "12345678") => frame(PING, 0, 0, payload);
/** `values` has the keys of SETTING_IDS. */
export const settings = (values = {}) =>
  frame(
    SETTINGS,
    0,
    0,
    Object.entries(values).map(([name, value]) => word(SETTING_IDS[name]).slice(2) + word(value)).join(""),
  );

function hpackString(text) {
  const bytes = [Math.min(text.length, 127)];
  for (let rest = text.length - 127; rest >= 0; rest = rest < 128 ? -1 : rest >> 7) {
    bytes.push(rest < 128 ? rest : rest % 128 + 128);
  }
  return String.fromCharCode(...bytes) + text;
}

/** A block of `[name, value]` pairs as plain literals. A `marking` of "\x40" adds them to the table. */
export const block = (pairs, marking = "\0") =>
  pairs.map(([name, value]) => marking + hpackString(name) + hpackString(value)).join("");

/** The frames of a block. */
export function headers(id, text, flags = 0) {
  const parts = text.match(/[^]{1,16384}/g) ?? [""];
  return parts.map((part, i) =>
    frame(i ? CONTINUATION : HEADERS, (i ? 0 : flags) | (i === parts.length - 1 ? END_HEADERS : 0), id, part)
  ).join("");
}

export const pseudo = (
  method = "GET",
  path = "/",
) => [[":method", method], [":scheme", "http"], [":authority", "h"], [":path", path]];
export const get = (id, path = "/", ...fields) => headers(id, block([...pseudo("GET", path), ...fields]), END_STREAM);
/** A request whose body is yet to come. */
export const post = (id, path = "/", ...fields) => headers(id, block([...pseudo("POST", path), ...fields]));

/** Either end of a connection. Like its `Wire`, it reads only while asked to. It answers nothing by itself. */
export class FramePeer {
  /** The frames that have been read and not yet taken. */
  frames = [];
  #decoder = new HpackDecoder();

  constructor(wire) {
    this.wire = wire;
  }

  send(...pieces) {
    return this.wire.send(...pieces);
  }

  /** Takes the first frame that `wanted` accepts: `{ type, flags, id, payload }`, with `fields` or `error` if it has any. */
  async next(wanted) {
    for (let at = 0;; at++) {
      if (at === this.frames.length) this.frames.push(await this.#read());
      if (wanted(this.frames[at])) return this.frames.splice(at, 1)[0];
    }
  }

  /** Resolves once the other end has read all that was sent, and its answers so far are in `frames`. */
  async sync() {
    for (const payload of ["sync one", "sync two"]) {
      await this.send(ping(payload));
      await this.next((each) => each.type === PING && each.payload === payload);
    }
  }

  /** Takes the DATA that has been read for a stream. */
  takeData(id) {
    const taken = this.frames.filter((each) => each.type === DATA && each.id === id);
    this.frames = this.frames.filter((each) => !taken.includes(each));
    return taken.map(({ payload }) => payload).join("");
  }

  /** Takes a stream's frames up to its end: `{ status, fields, get(name), interim, body, trailers, error }`. */
  async message(id) {
    const message = { interim: [], body: "", get: (name) => message.fields.find(([each]) => each === name)?.[1] };
    for (;;) {
      const { type, flags, payload, fields, error } = await this.next((each) =>
        each.id === id && each.type <= RST_STREAM
      );
      if (type === RST_STREAM) return { ...message, error };
      if (type === DATA) message.body += payload;
      else if (message.fields !== undefined) message.trailers = fields;
      else if (fields[0][0] === ":status" && fields[0][1] < 200) message.interim.push(fields);
      else Object.assign(message, { status: Number(fields[0][1]), fields });
      if (flags & END_STREAM) return message;
    }
  }

  /** The name of the error that a stream is reset with. */
  async resetOf(id) {
    return (await this.next((each) => each.type === RST_STREAM && each.id === id)).error;
  }

  /** Takes a GOAWAY: `{ lastId, error }`. */
  async goAway() {
    const { payload, error } = await this.next(({ type }) => type === GOAWAY);
    return { lastId: numberOf(payload.slice(0, 4)), error };
  }

  async #read() {
    const head = await this.wire.take(9);
    const [size, type, flags, id] = [[0, 3], [3, 4], [4, 5], [5, 9]].map((range) => numberOf(head.slice(...range)));
    const read = { type, flags, id, payload: await this.wire.take(size) };
    if (type === RST_STREAM || type === GOAWAY) read.error = ERRORS[numberOf(read.payload.slice(-4))];
    if (type !== HEADERS) return read;
    for (let last = read; !(last.flags & END_HEADERS);) read.payload += (last = await this.#read()).payload;
    const fields = this.#decoder.decode(toBytes(read.payload), 0, read.payload.length);
    return { ...read, fields: fields.map(({ name, value }) => [name, value]) };
  }
}

/** Like `start`, with HTTP/2 on. `connect(values)` gives a `FramePeer` that has sent its preface with those settings. */
export async function startHttp2(t, handler, options = {}) {
  const started = await start(t, handler, { http2: true, ...options });
  const connect = async (values) => {
    const peer = new FramePeer(await dial(t, started.server, { transport: options.transport, ...options.dialOptions }));
    await peer.send(PREFACE + settings(values));
    return peer;
  };
  /** Sends `frames` on a new connection, and takes the answer on stream 1. */
  const exchange = async (...frames) => {
    const peer = await connect();
    await peer.send(...frames);
    return peer.message(1);
  };
  return { ...started, connect, exchange };
}
