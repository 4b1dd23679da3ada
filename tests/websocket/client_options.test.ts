// The HTTP client's options, applied to a handshake.
import assert from "node:assert/strict";
import { test } from "node:test";
import { acceptWebSocket, connectWebSocket, HttpError, serve } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { collect, webSocketServer } from "../support/websocket.ts";

const sayAndClose = (ws, text) => ws.send(text).then(() => ws.close());
const heard = async (url, options) => (await collect(await connectWebSocket(url, options))).messages;

/** Accepts a WebSocket unless `admit` throws, and sends it what that gives. */
async function guardedServer(t, admit) {
  const server = await serve({ port: 0, onError() {} }, async (req, res) => {
    const text = admit(req);
    await sayAndClose(await acceptWebSocket(req, res), text);
  });
  t.after(() => server.close({ timeout: 0 }));
  return server;
}

test("lookup gives the address to dial, or refuses the host", async (t) => {
  const server = await guardedServer(t, (req) => req.fields.get("host"));
  const asked = [];
  const lookup = (hostname) => (asked.push(hostname), Promise.resolve(["127.0.0.1"]));
  const host = `localhost:${server.port}`;
  assert.deepEqual([await heard(`ws://${host}`, { lookup }), asked], [[host], ["localhost"]]);
  const refusal = new Error("not that one");
  const error = await connectWebSocket(server.url, { lookup: () => Promise.reject(refusal) }).catch((error) => error);
  assert.ok(error === refusal || error.cause === refusal);
});

test("localAddress reaches the transport", async () => {
  const dialled = [];
  const transport = { connect: (options) => (dialled.push(options.localAddress), Promise.reject(new Error("enough"))) };
  await assert.rejects(connectWebSocket("ws://127.0.0.1", { localAddress: "127.0.0.2", transport }));
  assert.deepEqual(dialled, ["127.0.0.2"]);
});

test("login answers a challenge, and retry a 503", async (t) => {
  let count = 0;
  const server = await guardedServer(t, (req) => {
    if (count++ === 0) throw new HttpError(503, "Busy", { fields: { "Retry-After": "0" } });
    if (req.fields.has("authorization")) return req.fields.get("authorization");
    throw new HttpError(401, "Who?", { fields: { "WWW-Authenticate": 'Basic realm="chat"' } });
  });
  const options = { login: { user: "ada", password: "secret" }, retry: 1 };
  assert.deepEqual([await heard(server.url, options), count], [[`Basic ${btoa("ada:secret")}`], 3]);
});

test("onRequest can add a field, and onResponse sees the 101", async (t) => {
  const server = await guardedServer(t, (req) => req.fields.get("x-signed"));
  const statuses = [];
  const messages = await heard(server.url.replace("http", "ws"), {
    onRequest: ({ url, fields }) => fields.set("X-Signed", url),
    onResponse: ({ status }) => statuses.push(status),
  });
  assert.deepEqual([messages, statuses], [[new URL(server.url).href], [101]]);
});

test("the handshake is in HTTP/1.1, even with a server that prefers HTTP/2", async (t) => {
  const { ca, server: tls } = certificates();
  const server = await webSocketServer(t, (ws, req) => sayAndClose(ws, req.protocol), {}, { tls, http2: true });
  assert.deepEqual(await heard(server.url, { tls: { ca }, http2: true }), ["http/1.1"]);
});
