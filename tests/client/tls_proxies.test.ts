import assert from "node:assert/strict";
import { test } from "node:test";
import { acceptWebSocket, connect, connectWebSocket } from "../../mod.ts";
import { certificates } from "../support/certificates.ts";
import { httpProxy } from "../support/proxies.ts";
import { start } from "../support/server.ts";
import { until } from "../support/wire.ts";
import { clientFor, failure, loopback, MIB, origin } from "./helpers.ts";

// The origins have one authority and the proxies another, so that neither's options can pass for the other's.
const { ca, otherCa, server: originTls, otherServer: proxyTls, client: identity, otherClient } = certificates();
const trusted = (proxy, more) => ({ url: proxy.url, tls: { ca: otherCa, ...more } });

test("plain requests go to an https proxy in absolute form, on a kept connection", async (t) => {
  const [server, proxy] = [await origin(t), await httpProxy(t, { tls: proxyTls, login: "me:pw" })];
  const client = clientFor(t, { proxy: { ...trusted(proxy), auth: "me:pw" } });
  for (const path of ["/a", "/b"]) assert.equal(await client.getContent(server.url + path), "ok");
  assert.deepEqual(proxy.requests.map(({ url }) => url), [`${server.url}/a`, `${server.url}/b`]);
  assert.equal(proxy.wires.length, 1);
});

test("https goes as TLS inside TLS, megabytes each way", async (t) => {
  const { server } = await start(t, async (req, res) => res.end(await req.readAll()), {
    tls: originTls,
    limits: { body: 4 * MIB },
  });
  const proxy = await httpProxy(t, { tls: proxyTls });
  const client = clientFor(t, { proxy: trusted(proxy), tls: { ca } });
  const body = "0123456789".repeat(200_000);
  for (const _ of [1, 2]) assert.ok(await client.postContent(server.url, body) === body);
  assert.deepEqual(proxy.requests.map(({ line }) => line), [`CONNECT 127.0.0.1:${server.port} HTTP/1.1`]);
});

test("ws and wss go through an https proxy", async (t) => {
  const proxy = await httpProxy(t, { tls: proxyTls });
  const greet = async (req, res) => (await acceptWebSocket(req, res)).send("hello");
  for (const options of [{}, { tls: originTls }]) {
    const { server } = await start(t, greet, options);
    const ws = await connectWebSocket(server.url, { proxy: trusted(proxy), tls: { ca } });
    assert.equal((await ws[Symbol.asyncIterator]().next()).value, "hello");
    await ws.close();
  }
  assert.deepEqual(proxy.requests.map(({ method }) => method), ["CONNECT", "CONNECT"]);
});

test("the origin's trust does not apply to the proxy, and the error names the proxy's option", async (t) => {
  const [server, proxy] = [await origin(t, undefined, { tls: originTls }), await httpProxy(t, { tls: proxyTls })];
  for (const tls of [{ insecure: true }, { ca: [ca, otherCa] }]) {
    const error = await failure(clientFor(t, { proxy: proxy.url, tls }).get(server.url));
    assert.deepEqual([error.name, error.code], ["TlsError", "CERT_UNTRUSTED"]);
    assert.match(error.message, /the proxy https:\/\/127\.0\.0\.1:\d+: .* proxy\.tls\.ca/);
  }
  assert.equal(proxy.requests.length, 0);
});

test("the proxy's trust does not apply to the origin", async (t) => {
  const [server, proxy] = [await origin(t, undefined, { tls: originTls }), await httpProxy(t, { tls: proxyTls })];
  for (const tls of [{ insecure: true }, { ca: [ca, otherCa] }]) {
    const error = await failure(clientFor(t, { proxy: { url: proxy.url, tls } }).get(server.url));
    assert.equal(error.code, "CERT_UNTRUSTED");
    assert.doesNotMatch(error.message, /proxy/);
  }
  assert.deepEqual([proxy.requests.length, server.requests.length], [2, 0]);
});

test("each side is shown only its own client certificate", async (t) => {
  const clientCa = [ca, otherCa];
  const server = await origin(t, undefined, { tls: { ...originTls, clientCa } });
  const proxy = await httpProxy(t, { tls: { ...proxyTls, clientCa } });
  const call = (toProxy, toOrigin) =>
    clientFor(t, { proxy: trusted(proxy, toProxy), tls: { ca, ...toOrigin } }).getContent(server.url);
  await failure(call({}, identity));
  assert.equal(proxy.requests.length, 0);
  await failure(call(otherClient, {}));
  assert.deepEqual([proxy.requests.length, server.requests.length], [1, 0]);
  assert.equal(await call(otherClient, identity), "ok");
});

test("a connection to a proxy is shared only between calls with the same options for it", async (t) => {
  const [server, proxy] = [await origin(t), await httpProxy(t, { tls: proxyTls })];
  const client = clientFor(t);
  for (const _ of [1, 2]) await client.getContent(server.url, { proxy: { url: proxy.url, tls: { insecure: true } } });
  assert.equal(proxy.wires.length, 1);
  await assert.rejects(client.get(server.url, { proxy: proxy.url }), { code: "CERT_UNTRUSTED" });
});

test("an https proxy is on port 443, and is never offered HTTP/2", async (t) => {
  const transport = { connect: ({ signal: _signal, ...options }) => Promise.reject(options) };
  const client = clientFor(t, { proxy: "HTTPS://proxy.test", transport, http2: true, tls: { serverName: "a.test" } });
  assert.deepEqual(await failure(client.get("https://site.test/")), { hostname: "proxy.test", port: 443, tls: {} });
});

test("a proxy's password is not sent if the transport has left TLS out", async (t) => {
  const proxy = await httpProxy(t);
  const transport = { connect: ({ hostname, port }) => connect({ hostname, port }) };
  const client = clientFor(t, { proxy: `https://me:pw@127.0.0.1:${proxy.port}`, transport });
  await assert.rejects(client.get("http://localhost:1/"), { code: "TLS_UNSUPPORTED" });
  assert.equal(proxy.requests.length, 0);
});

test("closing the client closes both layers", async (t) => {
  const [server, proxy] = [await origin(t, undefined, { tls: originTls }), await httpProxy(t, { tls: proxyTls })];
  const transport = loopback();
  const client = clientFor(t, { proxy: trusted(proxy), tls: { ca }, transport });
  await client.getContent(server.url);
  client.close();
  await until(() => proxy.wires[0].ended);
  assert.equal(transport.open.size, 0);
});
