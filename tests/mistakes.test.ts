// The mistakes of a newcomer, each of which must be told what to do instead.
import assert from "node:assert/strict";
import { test } from "node:test";
import { AsyncHttpClient, connect, connectWebSocket, get, listen, post, request, serve } from "../mod.ts";
import * as sync from "../http/sync/mod.ts";
import { certificates } from "./support/certificates.ts";
import { start } from "./support/server.ts";

const hello = (_req, res) => res.end("hello");
const refused = (attempt, code, message) => assert.rejects(attempt, { code, message });
/** What reading a UTF-16 file as UTF-8 gives. */
const fromUtf16 = (text) => `\ufffd\ufffd${[...text].join("\0")}\0`;

test("a port in use", async (t) => {
  const { server } = await start(t, hello);
  await refused(serve({ port: server.port }, hello), "EADDRINUSE", /choose another/);
});

test("a server's options under the names of node:http and Deno.serve", async () => {
  const { cert, key } = certificates().server;
  await refused(serve({ port: 0, cert, key }, hello), "BAD_OPTION", /use tls\.cert$/);
  await refused(serve({ port: 0, host: "127.0.0.1" }, hello), "BAD_OPTION", /use hostname$/);
  await refused(listen({ port: 0, key }), "BAD_OPTION", /use tls\.key$/);
  await refused(connect({ port: 1, host: "127.0.0.1" }), "BAD_OPTION", /use hostname$/);
  await refused(serve({ port: 0, transport: {} }, hello), "BAD_OPTION", /a listen method/);
});

test("a client's options under the names of fetch and node:http", async (t) => {
  const { server: { url } } = await start(t, hello);
  await refused(get(url, { redirect: "manual" }), "BAD_OPTION", /use maxRedirects/);
  await refused(get(url, { auth: "me:pw" }), "BAD_OPTION", /Authorization field$/);
  await refused(connectWebSocket(url, { rejectUnauthorized: false }), "BAD_OPTION", /tls\.insecure/);
  assert.throws(() => new AsyncHttpClient({ agent: {} }), { code: "BAD_OPTION", message: /use proxy/ });
  assert.equal((await get(url, { agent: undefined })).status, 200);
});

test("a Request given to request, and null to fetch", async (t) => {
  const { server: { url } } = await start(t, hello);
  await refused(request(new Request(url)), "BAD_URL", /client\.fetch/);
  await refused(new AsyncHttpClient().fetch(null), "BAD_URL", /expected a URL/);
});

test("options in the place of the body", async (t) => {
  const { server: { url } } = await start(t, hello);
  await refused(post(url, { json: { a: 1 } }), "BAD_BODY", /post\(url, null, \{ json \}\)/);
});

test("trailers in a blocking call", async (t) => {
  const { server: { url } } = await start(t, hello);
  assert.throws(() => sync.post(url, "a", { trailers: { Sum: "1" }, timeout: 1 }), { code: "ASYNC_ONLY" });
});

test("https to a plain port, http to a TLS port, and an unknown authority", async (t) => {
  const { ca, server: tls } = certificates();
  const [plain, secure] = [await start(t, hello), await start(t, hello, { tls })];
  for (const options of [{}, { tls: { ca } }]) {
    await refused(get(plain.server.url.replace("http", "https"), options), "HANDSHAKE_FAILED", /port and the scheme/);
  }
  assert.match(plain.errors[0].message, /no tls option/);
  await refused(get(secure.server.url.replace("https", "http")), "READ_ABORTED", /https/);
  await refused(get(secure.server.url), "CERT_UNTRUSTED", /tls\.ca/);
});

test("PEM as bytes, and PEM or a proxy from a UTF-16 file", async () => {
  const { cert, key } = certificates().server;
  await refused(listen({ port: 0, tls: { cert: new TextEncoder().encode(cert), key } }), "BAD_PEM", /"utf8"/);
  await refused(listen({ port: 0, tls: { cert, key: fromUtf16(key) } }), "BAD_PEM", /UTF-16/);
  for (const proxy of [fromUtf16("http://me:pw@127.0.0.1:1\r\n"), { url: "127.0.0.1:1", auth: fromUtf16("me:pw") }]) {
    assert.throws(() => new AsyncHttpClient({ proxy }), { code: "BAD_PROXY", message: /UTF-16/ });
  }
});

for (
  const [mistake, handler, advice] of [
    ["a number as the body", (res) => res.end(404), /writeHead/],
    ["an array as the body", (res) => res.end([1]), /JSON\.stringify/],
    ["a promise as the body", (res) => res.end(Promise.resolve("a")), /await it/],
    ["a callback", (res) => res.end(() => {}), /await the call/],
    ["an encoding", (res) => res.end("a", "utf8"), /trailers/],
    ["an assigned statusCode", (res) => (res.statusCode = 404, res.end()), /writeHead/],
    ["an assigned status", (res) => (res.status = 404, res.end()), /writeHead/],
    ["a reason ahead of the fields", (res) => res.writeHead(200, "OK", {}).end(), /status, fields, reason/],
  ]
) {
  test(`${mistake} in a handler`, async (t) => {
    const { server, errors } = await start(t, (_req, res) => handler(res));
    assert.equal((await get(server.url)).status, 500);
    assert.match(errors[0].message, advice);
  });
}
