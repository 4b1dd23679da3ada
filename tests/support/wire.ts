// A peer that speaks in raw bytes. It shares no HTTP code with netkit, so it can judge what netkit puts on the wire.
// Text here is byte strings, one character a byte.
import { Buffer } from "node:buffer";
import { connect, listen } from "../../transport/mod.ts";

export const toBytes = (data) => typeof data === "string" ? new Uint8Array(Buffer.from(data, "latin1")) : data;
export const toText = (bytes) => Buffer.from(bytes).toString("latin1");
export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** `{ promise, resolve, reject }`. Node 20 has no `Promise.withResolvers`. */
export function deferred() {
  const settlers = {};
  const promise = new Promise((resolve, reject) => Object.assign(settlers, { resolve, reject }));
  return { promise, ...settlers };
}

/** Waits until `condition` holds, and throws if it does not within `limit` ms. */
export async function until(condition, limit = 15_000) {
  for (const end = Date.now() + limit; !(await condition()); await sleep(5)) {
    if (Date.now() > end) throw new Error(`Gave up waiting for ${condition}`);
  }
}

/** One end of a connection. It reads only while asked to, so a `Wire` left alone pushes back on its peer. */
export class Wire {
  /** What has been received and not yet taken. */
  pending = "";
  /** Whether the input has ended, and the error that it ended with, if any. */
  ended = false;
  error = undefined;

  constructor(socket) {
    this.socket = socket;
  }

  /** Writes each of `pieces`, a byte string or bytes, by itself. */
  async send(...pieces) {
    for (const piece of pieces) await this.socket.write(toBytes(piece));
  }

  /** Sends `data`, if any, and half-closes. */
  async end(data = "") {
    await this.send(data);
    await this.socket.closeWrite();
  }

  close() {
    this.socket.close();
  }

  reset() {
    this.socket.reset();
  }

  /** Takes exactly `count` bytes. */
  async take(count) {
    while (this.pending.length < count) await this.#need();
    const taken = this.pending.slice(0, count);
    this.pending = this.pending.slice(count);
    return taken;
  }

  /** Takes everything up to and including `mark`. */
  async through(mark) {
    while (!this.pending.includes(mark)) await this.#need();
    return this.take(this.pending.indexOf(mark) + mark.length);
  }

  /** Takes everything until the peer closes or resets; `error` then tells which. */
  async rest() {
    while (await this.#fill());
    return this.take(this.pending.length);
  }

  /** Whether another byte comes before the end of the input. */
  async hasMore() {
    return this.pending !== "" || await this.#fill();
  }

  /** Takes a header: `{ raw, line, fields, get(name) }`, with `status` and `reason`, or `method` and `url`. */
  async head() {
    const raw = await this.through("\r\n\r\n");
    const [line, ...lines] = raw.slice(0, -4).split("\r\n");
    const [first, second, ...others] = line.split(" ");
    const fields = lines.map(splitField);
    const get = (name) => {
      const found = fields.filter(([each]) => each.toLowerCase() === name.toLowerCase());
      return found.length === 0 ? undefined : found.map(([, value]) => value).join(", ");
    };
    const start = first.startsWith("HTTP/")
      ? { status: Number(second), reason: others.join(" ") }
      : { method: first, url: second };
    return { raw, line, fields, get, ...start };
  }

  /** Takes a header and its body: adds `body`, `chunks` and `trailers`. For an answer to HEAD, use `head`. */
  async message() {
    const head = await this.head();
    const message = { ...head, body: "", chunks: [], trailers: [] };
    if (head.status < 200 || head.status === 204 || head.status === 304) return message;
    if (head.get("transfer-encoding")?.endsWith("chunked")) await this.#chunks(message);
    else if (head.get("content-length") !== undefined) message.body = await this.take(+head.get("content-length"));
    else if (head.status !== undefined) message.body = await this.rest();
    return message;
  }

  async #chunks(message) {
    for (;;) {
      const line = await this.through("\r\n");
      if (!/^[\da-f]+(;.*)?\r\n$/i.test(line)) throw new Error(`Not a chunk header: ${JSON.stringify(line)}`);
      const size = parseInt(line, 16);
      if (size === 0) break;
      message.chunks.push(await this.take(size));
      if (await this.take(2) !== "\r\n") throw new Error("A chunk is longer than its size says");
    }
    message.body = message.chunks.join("");
    for (let line; (line = await this.through("\r\n")) !== "\r\n";) {
      message.trailers.push(splitField(line.slice(0, -2)));
    }
  }

  async #need() {
    if (await this.#fill()) return;
    throw new Error(`The connection ended after ${JSON.stringify(this.pending.slice(-200))}`, { cause: this.error });
  }

  async #fill() {
    if (this.ended) return false;
    const bytes = await this.socket.read().catch((error) => (this.error = error, null));
    if (bytes === null) this.ended = true;
    else this.pending += toText(bytes);
    return !this.ended;
  }
}

function splitField(line) {
  const colon = line.indexOf(":");
  return [line.slice(0, colon), line.slice(colon + 1).replace(/^[ \t]+|[ \t]+$/g, "")];
}

/** Connects to anything with an `address`, until the test `t` ends. `options` may hold `tls` or a `transport`. */
export async function dial(t, { address }, { transport = { connect }, ...options } = {}) {
  const wire = new Wire(await transport.connect({ ...address, ...options }));
  t.after(() => wire.close());
  return wire;
}

/**
 * Listens on loopback until the test `t` ends, and runs `script(wire, index)` for each connection. The connection stays
 * open when the script returns. A script that throws closes it, and fails the test unless the peer had left.
 * `options` may hold `tls`, a `path` or a `transport`. Gives `{ address, port, url, wires }`.
 */
export async function scriptedServer(t, script, { transport = { listen }, ...options } = {}) {
  const listener = await transport.listen(options.path === undefined ? { port: 0, ...options } : options);
  const wires = [];
  const failures = [];
  const accepting = (async () => {
    for await (const socket of listener) {
      const wire = new Wire(socket);
      const index = wires.push(wire) - 1;
      (async () => await script(wire, index))().catch((error) => {
        const peerLeft = wire.ended || error?.name === "OsError" || error?.name === "TlsError";
        if (!peerLeft || error?.name === "AssertionError") failures.push(error);
        wire.close();
      });
    }
  })();
  t.after(async () => {
    listener.close();
    for (const wire of wires) wire.close();
    await accepting;
    if (failures.length > 0) throw failures[0];
  });
  const { address } = listener;
  const url = `${options.tls ? "https" : "http"}://${address.port ? `127.0.0.1:${address.port}` : "localhost"}`;
  return { address, port: address.port, url, wires };
}
