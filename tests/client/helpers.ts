import assert from "node:assert/strict";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { AsyncHttpClient, connect } from "../../mod.ts";
import { scriptedServer, sleep, toText } from "../support/wire.ts";

export const MIB = 2 ** 20;

/** The UTF-8 of `text`, as a byte string. */
export const utf8 = (text) => toText(new TextEncoder().encode(text));

/** A response's header. */
export function head(status, fields = {}) {
  const lines = Object.entries(fields).flatMap(([name, value]) => [value].flat().map((each) => `${name}: ${each}\r\n`));
  return `HTTP/1.1 ${status} Reason\r\n${lines.join("")}\r\n`;
}

/** A whole response, with its `Content-Length`. */
export function reply(body = "ok", fields = {}, status = 200) {
  const text = typeof body === "string" ? body : toText(body);
  return head(status, { ...fields, "Content-Length": text.length }) + text;
}

export const redirect = (status, location, fields) => reply("moved", { Location: location, ...fields }, status);

/** A keep-alive server that records `requests`, and sends for each what `answer(request, wire)` gives, if anything. */
export async function origin(t, answer = () => reply(), options = {}) {
  const requests = [];
  const server = await scriptedServer(t, async (wire, connection) => {
    while (await wire.hasMore()) {
      const request = { ...await wire.message(), connection, index: requests.length };
      requests.push(request);
      const response = await answer(request, wire);
      if (response !== undefined) await wire.send(response);
    }
    wire.close();
  }, options);
  return { ...server, requests };
}

/** A client that is closed when the test ends. */
export function clientFor(t, options) {
  const client = new AsyncHttpClient(options);
  t.after(() => client.close());
  return client;
}

/** A transport that takes every host name to loopback, and keeps the `dialled` options and the `open` sockets. */
export function loopback() {
  const transport = { dialled: [], open: new Set(), connect: dial };
  const watch = (socket) => {
    const watched = {
      secure: socket.secure,
      read: () => socket.read(),
      write: (data) => socket.write(data),
      closeWrite: () => socket.closeWrite(),
      close: () => (transport.open.delete(watched), socket.close()),
      async startTls(options) {
        const secured = await socket.startTls(options);
        transport.open.delete(watched);
        return watch(secured);
      },
    };
    transport.open.add(watched);
    return watched;
  };
  async function dial(options) {
    transport.dialled.push(options);
    if (options.path !== undefined) return watch(await connect(options));
    const tls = options.tls && { ...options.tls, serverName: options.tls.serverName ?? options.hostname };
    return watch(await connect({ ...options, hostname: "127.0.0.1", tls }));
  }
  return transport;
}

/** An `AbortController` whose signal's `listeners` can be counted. */
export function watchedController() {
  const controller = new AbortController();
  const { signal } = controller;
  const listeners = new Set();
  for (const [method, change] of [["addEventListener", "add"], ["removeEventListener", "delete"]]) {
    signal[method] = (type, listener, options) => {
      listeners[change](listener);
      EventTarget.prototype[method].call(signal, type, listener, options);
    };
  }
  return { signal, listeners, abort: (reason) => controller.abort(reason) };
}

export function scratchFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), "netkit-"));
  t.after(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** What `promise` rejects with. Call it at once, so that the rejection never counts as unhandled. */
export const failure = (promise) => promise.then(() => assert.fail("Expected a rejection"), (error) => error);

/** Waits until `measure()` has stopped growing, and gives its value. */
export async function plateau(measure) {
  for (;;) {
    const before = measure();
    await sleep(150);
    if (before > 0 && measure() === before) return before;
  }
}

/** A stream that never ends, with the number of bytes `pulled` and the reasons it was `cancelled` for. */
export function endless(size = 64 * 1024) {
  const source = { pulled: 0, cancelled: [] };
  source.stream = new ReadableStream({
    pull(controller) {
      source.pulled += size;
      controller.enqueue(new Uint8Array(size));
    },
    cancel: (reason) => void source.cancelled.push(reason),
  }, { highWaterMark: 0 });
  return source;
}

export async function* pieces(...items) {
  yield* items;
}
