// Which connection a call gets: the first one, ALPN, proxies and the server's limit on streams.
import assert from "node:assert/strict";
import { test } from "node:test";
import { connect } from "../../mod.ts";
import { clientFor, failure, loopback, origin, pieces, reply } from "../client/helpers.ts";
import { certificates } from "../support/certificates.ts";
import { HEADERS, settings, startHttp2 } from "../support/frames.ts";
import { httpProxy, socksProxy, splice } from "../support/proxies.ts";
import { start } from "../support/server.ts";
import { deferred, dial, scriptedServer, sleep } from "../support/wire.ts";
import { frameServer, knowingClient, nextRequest, ok } from "./client_helpers.ts";

const { ca, server: tls } = certificates();
const paths = (count) => Array.from({ length: count }, (_, i) => `/${i}`);
const tellProtocol = (req, res) => res.end(req.protocol);

/** Answers with the path, once `count` requests are in flight together. */
function meeting(count) {
  const all = deferred();
  return async (req, res) => {
    if (--count === 0) all.resolve();
    await all.promise;
    await res.end(req.url);
  };
}

test("calls that arrive together share the first connection, with and without TLS", async (t) => {
  for (const options of [{}, { tls }]) {
    const { server } = await startHttp2(t, meeting(40), options);
    const client = knowingClient(t, { tls: { ca } });
    const responses = await Promise.all(paths(40).map((path) => client.get(server.url + path)));
    assert.deepEqual(await Promise.all(responses.map((response) => response.text())), paths(40));
    assert.deepEqual([server.connections, responses[0].protocol], [1, "h2"]);
    assert.deepEqual(responses.map(({ timings }) => timings.reused), paths(40).map((_, i) => i > 0));
  }
});

test("HTTP/2 is spoken only where the option, the URL and the server all allow it", async (t) => {
  const [plain, secure] = [await startHttp2(t, tellProtocol), await startHttp2(t, tellProtocol, { tls })];
  const old = await start(t, tellProtocol, { tls });
  const client = clientFor(t, { tls: { ca } });
  const cases = [
    [secure, {}, "http/1.1"],
    [secure, { http2: true }, "h2"],
    [plain, { http2: true }, "http/1.1"],
    [plain, { http2: "prior-knowledge" }, "h2"],
    [plain, { http2: "prior-knowledge", headers: { Upgrade: "x", Connection: "upgrade" } }, "http/1.1"],
    [old, { http2: true }, "http/1.1"],
    [old, { http2: "prior-knowledge" }, "http/1.1"],
  ];
  for (const [{ server }, options, expected] of cases) {
    const response = await client.get(server.url, options);
    assert.deepEqual([response.protocol, await response.text()], [expected, expected]);
  }
});

test("calls that waited for a connection which turns out to be HTTP/1.1 each get their own", async (t) => {
  const { server } = await start(t, meeting(5), { tls });
  const client = clientFor(t, { http2: true, tls: { ca } });
  assert.deepEqual(await Promise.all(paths(5).map((path) => client.getContent(server.url + path))), paths(5));
  assert.equal(server.connections, 5);
});

test("a transport whose sockets do not tell their ALPN gets HTTP/1.1", async (t) => {
  const { server } = await startHttp2(t, tellProtocol, { tls });
  const transport = loopback();
  assert.equal(await clientFor(t, { http2: true, tls: { ca }, transport }).getContent(server.url), "http/1.1");
  assert.equal(transport.open.size, 1);
});

test("ALPN is read through a proxy, and calls share the one tunnel", async (t) => {
  const servers = [
    [await startHttp2(t, tellProtocol, { tls }), "h2"],
    [await startHttp2(t, tellProtocol), "h2"],
    [await start(t, tellProtocol, { tls }), "http/1.1"],
  ];
  for (const [{ server }, expected] of servers) {
    for (const proxy of [await httpProxy(t), await socksProxy(t)]) {
      const client = knowingClient(t, { tls: { ca }, proxy: proxy.url ?? `socks5://${proxy.host}` });
      const texts = await Promise.all(paths(3).map(() => client.getContent(server.url)));
      assert.deepEqual(texts, Array(3).fill(expected));
      if (expected === "h2") assert.equal(proxy.requests.length, 1);
    }
  }
});

test("the ALPN of a proxy's own TLS chooses nothing", async (t) => {
  const { server: secure } = await startHttp2(t, tellProtocol, { tls });
  const { server: plain } = await startHttp2(t, tellProtocol);
  const proxy = await scriptedServer(t, async (wire) => {
    const port = Number((await wire.head()).url.split(":")[1]);
    await wire.send("HTTP/1.1 200 OK\r\n\r\n");
    await splice(wire, await dial(t, { address: { hostname: "127.0.0.1", port } }));
  }, { tls: { ...tls, alpn: ["http/1.1"] } });
  const client = knowingClient(t, { tls: { ca }, proxy: { url: proxy.url, tls: { ca, alpn: ["http/1.1"] } } });
  assert.deepEqual([await client.getContent(secure.url), await client.getContent(plain.url)], ["h2", "h2"]);
});

test("past the server's limit on streams, calls dial as few connections as will do", async (t) => {
  const { server } = await startHttp2(t, meeting(10), { http2: { maxStreams: 4 } });
  const client = knowingClient(t);
  // None of these bodies could be sent again, had its stream been refused.
  const texts = await Promise.all(paths(10).map((path) => client.postContent(server.url + path, pieces("once"))));
  assert.deepEqual([texts, server.connections], [paths(10), 3]);
});

test("at maxConnections they queue in order, with no time limit, and follow a limit that changes", async (t) => {
  const server = await frameServer(t, { maxStreams: 1 });
  const client = knowingClient(t, { maxConnections: 1 });
  const first = client.getContent(server.url);
  const peer = await server.peer();
  await peer.sync();
  const rest = paths(4).map((path) => client.getContent(server.url + path, { connectTimeout: 20 }));
  const taken = async () => {
    await peer.sync();
    const requests = [];
    while (peer.frames.some(({ type }) => type === HEADERS)) requests.push((await nextRequest(peer)).path);
    return requests;
  };
  await sleep(80);
  assert.deepEqual(await taken(), ["/"]);
  await peer.send(settings({ maxStreams: 3 }));
  assert.deepEqual(await taken(), ["/0", "/1"]);
  await peer.send(settings({ maxStreams: 0 }), ok(1), ok(3), ok(5));
  assert.deepEqual(await taken(), []);
  await peer.send(settings({ maxStreams: 2 }));
  assert.deepEqual(await taken(), ["/2", "/3"]);
  await peer.send(ok(7), ok(9));
  assert.deepEqual([await Promise.all([first, ...rest]), server.wires.length], [Array(5).fill("ok"), 1]);
});

test("a dial that fails fails the calls that waited for it, and the next call dials again", async (t) => {
  const { server } = await startHttp2(t, tellProtocol);
  const refusal = new Error("no");
  let dials = 0;
  const transport = { connect: (options) => dials++ === 0 ? Promise.reject(refusal) : connect(options) };
  const client = knowingClient(t, { transport });
  assert.deepEqual(await Promise.all(paths(3).map(() => failure(client.get(server.url)))), Array(3).fill(refusal));
  assert.deepEqual([await client.getContent(server.url), dials], ["h2", 2]);
});

test("when the call that dials gives up, the next one dials for the rest", async (t) => {
  for (const options of [() => ({ signal: AbortSignal.timeout(10) }), () => ({ connectTimeout: 10 })]) {
    const { server } = await startHttp2(t, tellProtocol);
    let dials = 0;
    const transport = { connect: (options) => dials++ === 0 ? new Promise(() => {}) : connect(options) };
    const client = knowingClient(t, { transport });
    const first = failure(client.get(server.url, options()));
    assert.deepEqual(await Promise.all(paths(3).map(() => client.getContent(server.url))), ["h2", "h2", "h2"]);
    assert.deepEqual([(await first).name, dials], ["TimeoutError", 2]);
  }
});

test("a call that waits for another's dial keeps its own time limit and signal, and harms no other", async (t) => {
  const { server } = await startHttp2(t, tellProtocol);
  const gate = deferred();
  let dials = 0;
  const client = knowingClient(t, {
    transport: { connect: (options) => (dials++, gate.promise.then(() => connect(options))) },
  });
  const first = client.getContent(server.url);
  const controller = new AbortController();
  const aborted = failure(client.get(server.url, { signal: controller.signal }));
  controller.abort("gone");
  await assert.rejects(client.get(server.url, { timeout: 20 }), { code: "CONNECT_TIMEOUT", message: /\(timeout\)/ });
  gate.resolve();
  assert.deepEqual([await first, await aborted, dials], ["h2", "gone", 1]);
});

test("a connection whose settings never come holds up no later call", async (t) => {
  const script = async (peer, index) => index > 0 && await peer.send(settings(), ok((await nextRequest(peer)).id));
  const server = await frameServer(t, null, script);
  const client = knowingClient(t);
  failure(client.get(server.url));
  await server.peer();
  await assert.rejects(client.get(server.url, { connectTimeout: 20 }), { code: "CONNECT_TIMEOUT" });
  assert.equal(await client.getContent(server.url), "ok");
});

test("prior knowledge that is wrong gets an error that says so", async (t) => {
  const server = await origin(t, () => reply("What?", {}, 400));
  await assert.rejects(knowingClient(t).get(server.url), {
    name: "ProtocolError",
    code: "HTTP2_PROTOCOL_ERROR",
    message: /may not speak HTTP\/2/,
  });
});

test("client.close fails the calls on a connection and in its queue, and says goodbye", async (t) => {
  const server = await frameServer(t, { maxStreams: 2 });
  const client = knowingClient(t, { maxConnections: 1 });
  const calls = paths(3).map(() => failure(client.get(server.url)));
  const peer = await server.peer();
  await peer.sync();
  client.close();
  assert.deepEqual((await Promise.all(calls)).map(({ code }) => code), Array(3).fill("CLIENT_CLOSED"));
  assert.deepEqual(await peer.goAway(), { lastId: 0, error: "NO_ERROR" });
  assert.equal(await peer.wire.rest(), "");
});
