// Takes a test's HTTP/1.1, and puts each request to a server in raw HTTP/2 frames, one after the other.
import { reasonPhrase } from "../../../http/message/status.ts";
import { socketPair } from "../../../transport/memory/mod.ts";
import {
  block,
  credit,
  DATA,
  data,
  END_STREAM,
  FramePeer,
  HEADERS,
  headers,
  numberOf,
  PREFACE,
  RST_STREAM,
  settings,
  WINDOW_UPDATE,
} from "../../support/frames.ts";
import { deferred, Wire } from "../../support/wire.ts";
import { bodyAfter, chunk, formatFields, isHopByHop, lastChunk } from "./http1.ts";

export async function connectThroughGateway(transport, { tls, ...where }) {
  const far = await transport.connect(tls ? { ...where, tls: { ...tls, alpn: ["h2"] } } : where);
  const [socket, near] = socketPair();
  new Gateway(new Wire(near), new FramePeer(new Wire(far)), tls ? "https" : "http");
  return Object.defineProperty(socket, "localAddress", { value: far.localAddress });
}

class Gateway {
  #near;
  #far;
  #stream;
  /** Settles whenever a frame has come. */
  #change = deferred();

  constructor(near, far, scheme) {
    this.#near = near;
    this.#far = far;
    this.#sendRequests(scheme).catch(() => {}).then(() => far.wire.close());
    this.#relayResponses().catch(() => {}).then(() => (near.close(), far.wire.close()));
  }

  async #sendRequests(scheme) {
    const far = this.#far;
    await far.send(PREFACE + settings({ window: 2 ** 18 }) + credit(0, 2 ** 30));
    for (let id = 1; await this.#near.hasMore(); id += 2) {
      const head = await this.#near.head();
      await this.#until(() => this.#stream?.isAnswered ?? true);
      const isLast = /close/i.test(head.get("connection"));
      const stream = this.#stream = { id, method: head.method, isLast, window: 65535, isAnswered: false };
      const fields = lowerCase(head.fields).map(([name, value]) => [name === "host" ? ":authority" : name, value])
        .sort(([a], [b]) => (b === ":authority") - (a === ":authority"));
      const hasBody = head.get("transfer-encoding") !== undefined || head.get("content-length") > 0;
      const start = [[":method", head.method], [":scheme", scheme], [":path", head.url]];
      await far.send(headers(id, block([...start, ...fields]), hasBody ? 0 : END_STREAM));
      if (hasBody) await this.#sendBody(head, stream);
    }
  }

  /** The server's connection window is far larger than any body here. */
  async #sendBody(head, stream) {
    const trailers = [];
    for await (let piece of bodyAfter(head, this.#near, trailers)) {
      while (piece !== "") {
        await this.#until(() => stream.window > 0 || stream.isReset);
        if (stream.isReset) break;
        const size = Math.min(piece.length, stream.window, 16384);
        stream.window -= size;
        await this.#far.send(data(stream.id, piece.slice(0, size)));
        piece = piece.slice(size);
      }
    }
    const { id } = stream;
    await this.#far.send(
      trailers.length > 0 ? headers(id, block(lowerCase(trailers)), END_STREAM) : data(id, "", END_STREAM),
    );
  }

  async #relayResponses() {
    for (;; this.#change.resolve(), this.#change = deferred()) {
      const { type, flags, id, payload, fields } = await this.#far.next(() => true);
      const stream = this.#stream;
      if (id !== stream?.id) continue;
      if (type === WINDOW_UPDATE) stream.window += numberOf(payload);
      else if (type === RST_STREAM && stream.isAnswered) stream.isReset = true;
      else if (type === RST_STREAM) return;
      else if (type === HEADERS && !stream.isBegun) await this.#near.send(this.#header(stream, fields));
      else if (type === DATA && payload !== "") {
        await this.#near.send(stream.isChunked ? chunk(payload) : payload);
        await this.#far.send(credit(id, payload.length)).catch(() => {});
      }
      if (type > HEADERS || !(flags & END_STREAM)) continue;
      if (stream.isChunked) await this.#near.send(lastChunk(fields?.[0][0] === ":status" ? [] : fields ?? []));
      if (stream.isLast) return;
      stream.isAnswered = true;
    }
  }

  #header(stream, [[, status], ...fields]) {
    stream.isBegun = status >= 200;
    const hasBody = stream.isBegun && stream.method !== "HEAD" && status !== "204" && status !== "304";
    stream.isChunked = hasBody && !fields.some(([name]) => name === "content-length");
    if (stream.isChunked) fields.push(["transfer-encoding", "chunked"]);
    return `HTTP/1.1 ${status} ${reasonPhrase(Number(status))}\r\n${formatFields(fields)}`;
  }

  async #until(condition) {
    while (!condition()) await this.#change.promise;
  }
}

function lowerCase(fields) {
  return fields.filter(([name]) => !isHopByHop(name)).map(([name, value]) => [name.toLowerCase(), value]);
}
